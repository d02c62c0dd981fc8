/**
 * Bundles the built workspaces into the package that users install.
 *
 *   dist/index.js            packages/main
 *   dist/package-NAME.js     each other package, exported as sediment-tsdb/NAME
 *   dist/NAME-worker.js      each worker thread
 *   dist/tsdb-cli.js         the binary
 *   dist/shared-*.js         code that several of those use, or that one loads late
 *   dist/static/             the server's page, which takes uPlot from its installed package
 *   dist/types/NAME/         declarations
 *
 * A package's entry is its src/public.ts. If users may have all of src/index.ts, it has none.
 *
 * The code is flat and one level down, as it is in a workspace, so that
 * `new URL('../dist/NAME-worker.js', import.meta.url)` finds a worker in both.
 */
import { chmodSync, cpSync, readdirSync, rmSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { isAbsolute, join, sep } from 'node:path';
import { rolldown } from 'rolldown';
import { copyDeclarations, publicEntry } from './declarations.js';
import { CLI, listPackages, missingDependencies, ROOT, readManifest, SCOPE } from './workspaces.js';

const ENGINE = [
  'bytes',
  'fs',
  'labels',
  'chunkenc',
  'index',
  'block',
  'wal',
  'head',
  'compactor',
  'db',
];
const DIST = join(ROOT, 'dist');
const packages = listPackages();
const shipped = [...packages, CLI];

const missing = missingDependencies(shipped);
if (missing.length > 0) {
  fail(`Add to the root package.json, then run \`npm install\`:\n  ${missing.join('\n  ')}`);
}

/** @type {import('rolldown').InputOptions} */
const COMMON = {
  // No Node shims: some packages also run in a browser.
  platform: 'neutral',
  external: (id) => !(id.startsWith('.') || id.startsWith(SCOPE) || isAbsolute(id)),
  onLog(level, log, report) {
    report(log.code === 'UNRESOLVED_IMPORT' ? 'error' : level, log);
  },
};

const entries = entryPoints();

// `list` and the workers must start quickly, so each gets its own copy of the code that it uses.
const alone = new Map();
for (const input of [
  join(CLI.folder, 'dist', 'commands', 'list.js'),
  ...Object.values(entries).filter((file) => file.endsWith('-worker.js')),
]) {
  const part = await rolldown({ ...COMMON, input });
  alone.set(input, (await part.generate()).output[0].code);
  await part.close();
}

const bundle = await rolldown({
  ...COMMON,
  input: entries,
  preserveEntrySignatures: 'allow-extension',
  plugins: [{ name: 'alone', load: (id) => alone.get(id) }],
});
rmSync(DIST, { recursive: true, force: true });
const { output } = await bundle.write({
  dir: DIST,
  chunkFileNames: sharedFileName,
  codeSplitting: {
    includeDependenciesRecursively: false,
    groups: [{ name: engineGroup, debugName: 'engine' }],
  },
});
await bundle.close();
for (const file of output) if (file.type === 'chunk') checkImports(file);
chmodSync(join(DIST, 'tsdb-cli.js'), 0o755);
copyDeclarations(packages, join(DIST, 'types'));
cpSync(join(ROOT, 'packages', 'server', 'dist', 'static'), join(DIST, 'static'), {
  recursive: true,
  filter: (file) => !file.endsWith('.d.ts'),
});

function entryPoints() {
  /** @type {Record<string, string>} */
  const entries = { 'tsdb-cli': join(CLI.folder, 'dist', 'main.js') };
  for (const { name, folder } of packages) {
    entries[name === 'main' ? 'index' : `package-${name}`] = join(
      folder,
      'dist',
      publicEntry(folder),
    );
  }
  for (const { folder } of shipped) {
    // Going by the sources leaves out what an earlier build left behind.
    for (const file of readdirSync(join(folder, 'src'))) {
      if (!file.endsWith('-worker.ts')) continue;
      const name = file.slice(0, -'.ts'.length);
      if (name in entries) fail(`Two workspaces have a src/${file}. Rename one.`);
      entries[name] = join(folder, 'dist', `${name}.js`);
    }
  }
  return entries;
}

/**
 * Keeps each package of the engine in one file. Left alone, the bundler would make fifty, and each
 * costs a program's start half a millisecond.
 *
 * @param {string} id
 */
function engineGroup(id) {
  if (Object.values(entries).includes(id)) return null;
  return ENGINE.find((name) => id.startsWith(join(ROOT, 'packages', name, 'dist', sep))) ?? null;
}

/**
 * Names shared code for the workspace it comes from, since stack traces show the name.
 *
 * @param {import('rolldown').PreRenderedChunk} chunk
 */
function sharedFileName({ moduleIds }) {
  const owner = shipped.find(({ folder }) => moduleIds.at(-1)?.startsWith(join(folder, 'dist')));
  return `shared-${owner?.name ?? 'code'}-[hash].js`;
}

/**
 * Refuses what would load in a checkout and not once installed.
 *
 * @param {import('rolldown').OutputChunk} chunk
 */
function checkImports({ fileName, imports, dynamicImports, code }) {
  const { dependencies, optionalDependencies } = readManifest(ROOT);
  const installed = Object.keys({ ...dependencies, ...optionalDependencies });
  for (const id of [...imports, ...dynamicImports]) {
    if (isBuiltin(id) || output.some((file) => file.fileName === id)) continue;
    if (installed.some((name) => id === name || id.startsWith(`${name}/`))) continue;
    fail(`dist/${fileName} imports ${id}, which the root package.json does not depend on.`);
  }
  if (code.includes(`("${SCOPE}`)) {
    fail(`dist/${fileName} requires a workspace. Only an \`import\` of one can be bundled.`);
  }
}

/** @param {string} message */
function fail(message) {
  console.error(`Cannot bundle. ${message}`);
  process.exit(1);
}
