#!/usr/bin/env bash
# Puts the peers in .peers/: Debian's builds, unpacked, and better-sqlite3. No service starts.
set -euo pipefail

peers="$(cd "$(dirname "$0")/.." && pwd)/.peers"
# libzstd1 is the one library beyond libc that a peer links to.
packages=(prometheus victoria-metrics prometheus-node-exporter libzstd1)
programs=(prometheus promtool victoria-metrics vmagent vmctl prometheus-node-exporter)

# Only a benchmark needs it and it compiles for a minute, so it is no dependency of the project.
sqlite_loads() {
  node -e 'new (require(process.argv[1]))(":memory:")' "$peers/node_modules/better-sqlite3" 2>/dev/null
}

if ! sqlite_loads; then
  echo "Compiling better-sqlite3."
  mkdir -p "$peers"
  rm -rf "$peers/node_modules"
  echo '{ "private": true, "allowScripts": { "better-sqlite3": true } }' >"$peers/package.json"
  # From source, since it would otherwise download a binary that no lockfile vouches for.
  if ! npm_config_build_from_source=true npm install --prefix "$peers" --no-audit --no-fund \
    --loglevel=error better-sqlite3@12 || ! sqlite_loads; then
    rm -rf "$peers/node_modules"
    echo "better-sqlite3 did not build, so the benchmarks will run without it." >&2
  fi
fi

if [[ "$(cat "$peers/contents" 2>/dev/null)" == "${programs[*]}" ]]; then
  echo "The peers are in $peers. Remove it to fetch them again."
  exit
fi
if ! command -v apt-get >/dev/null; then
  echo "This needs apt-get. Put ${programs[*]} in a folder, and set SEDIMENT_PEERS to it." >&2
  exit 1
fi

downloads="$(mktemp -d)"
trap 'rm -rf "$downloads"' EXIT
cd "$downloads"

download() {
  apt-get -qq -o APT::Sandbox::User="$(id -un)" "$@" download "${packages[@]}"
}

if ! download 2>/dev/null; then
  # The machine's package lists are missing or stale. Private ones need no root.
  mkdir -p lists/partial cache
  private=(-o Dir::State::Lists="$downloads/lists" -o Dir::Cache="$downloads/cache")
  apt-get -qq -o APT::Sandbox::User="$(id -un)" "${private[@]}" update
  download "${private[@]}"
fi

mkdir -p "$peers/root" "$peers/bin"
for archive in *.deb; do dpkg -x "$archive" "$peers/root"; done

# A launcher adds the unpacked libraries, and `exec` keeps the process id for signals.
for program in "${programs[@]}"; do
  test -x "$peers/root/usr/bin/$program"
  cat >"$peers/bin/$program" <<'LAUNCHER'
#!/bin/sh
root="${0%/*}/../root"
for libraries in "$root"/usr/lib/*-linux-*; do
  export LD_LIBRARY_PATH="$libraries${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
done
exec "$root/usr/bin/${0##*/}" "$@"
LAUNCHER
  chmod +x "$peers/bin/$program"
done

echo "${programs[*]}" >"$peers/contents"
echo "The peers are in $peers."
