/** Installs if need be, and builds. It runs before `npm start` and `npm test`, and as `prepare`. */
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './workspaces.js';

const { npm_command, npm_config_ignore_scripts, npm_lifecycle_event } = process.env;

if (npm_lifecycle_event !== 'prepare') {
  const installedMs = modifiedMs('node_modules/.package-lock.json');
  // An install ends with `prepare`, and so builds too.
  if (installedMs === 0) npm('ci --include=dev');
  else if (installedMs < modifiedMs('package-lock.json')) npm('install --include=dev');
  else npm('run build');
} else if (npm_command === 'exec' || npm_config_ignore_scripts === 'true') {
  // Every `npx tsdb-cli` in a checkout runs `prepare`, and so does `npm pack --ignore-scripts`
  // before npm 11. Neither should wait for a build, or replace code that others are running.
  if (modifiedMs('dist/tsdb-cli.js') === 0) npm('run build');
} else {
  npm('run build');
}

/** @param {string} command */
function npm(command) {
  // mmap-io would first try to download a binary that no lockfile vouches for.
  const env = { npm_config_build_from_source: 'true', ...process.env };
  const { status } = spawnSync(`npm ${command}`, {
    cwd: ROOT,
    env: command === 'run build' ? process.env : env,
    shell: true,
    stdio: 'inherit',
  });
  if (status !== 0) process.exit(status ?? 1);
}

/** @param {string} path */
function modifiedMs(path) {
  return statSync(join(ROOT, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}
