import { execFile } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { temporaryFolder } from '@sediment-tsdb/harness';
import { beforeAll, describe, expect, test } from 'vitest';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const SUBPATHS = readdirSync(join(ROOT, 'packages')).filter((name) => name !== 'main');
const INSTALL_TIMEOUT_MS = 600_000;

/** A user's environment: `npm test` adds settings and programs of the checkout to ours. */
const ENVIRONMENT = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(?!config_)|npm_config_(local_prefix|omit_lockfile)|NODE_ENV)/.test(name),
    ),
  ),
  PATH: process.env.PATH?.replace(/[^:]*node_modules\/\.bin:/g, ''),
  // mmap-io would first try to download a binary, and tests reach only the registry.
  npm_config_build_from_source: 'true',
};

async function run(cwd: string, program: string, ...args: string[]): Promise<string> {
  const timeout = ['npm', 'git'].includes(program) ? INSTALL_TIMEOUT_MS : 100_000;
  try {
    return (await promisify(execFile)(program, args, { cwd, env: ENVIRONMENT, timeout })).stdout;
  } catch (error) {
    const { message, stdout } = error as Error & { stdout?: string };
    throw new Error(`${message}\n${stdout}`);
  }
}

/** Packs what is built. Packing with scripts would build again, under the other tests. */
async function packCheckout(): Promise<string> {
  const folder = temporaryFolder();
  await run(ROOT, 'npm', 'pack', '--ignore-scripts', `--pack-destination=${folder}`);
  return join(folder, readdirSync(folder)[0]);
}

/** The URL of a new repository that holds the work tree, uncommitted changes included. */
async function commitCheckout(): Promise<string> {
  const folder = temporaryFolder();
  const listing = await run(ROOT, 'git', 'ls-files', '-z', '-co', '--exclude-standard');
  for (const path of listing.split('\0')) {
    if (path !== '' && existsSync(join(ROOT, path))) cpSync(join(ROOT, path), join(folder, path));
  }
  const settings = ['user.name=test', 'user.email=test@example.invalid', 'commit.gpgSign=false'];
  await run(folder, 'git', 'init');
  await run(folder, 'git', 'add', '.');
  await run(folder, 'git', ...settings.flatMap((each) => ['-c', each]), 'commit', '-qm', 'All');
  return `git+${pathToFileURL(folder)}`;
}

describe.each([
  { name: 'the tarball', source: packCheckout, flags: [] },
  { name: 'the tarball without scripts', source: packCheckout, flags: ['--ignore-scripts'] },
  { name: 'a git URL', source: commitCheckout, flags: [] },
])('installed from $name', ({ source, flags }) => {
  let project: string;
  const node = (...args: string[]): Promise<string> => run(project, process.execPath, ...args);
  const cli = (...args: string[]): Promise<string> =>
    run(project, join(project, 'node_modules/.bin/tsdb-cli'), ...args);

  beforeAll(async () => {
    project = temporaryFolder();
    cpSync(join(ROOT, 'test/consumer'), project, { recursive: true });
    writeFileSync(join(project, 'package.json'), '{ "private": true }');
    await run(project, 'npm', 'install', '--prefer-offline', ...flags, await source());
  }, INSTALL_TIMEOUT_MS);

  test('every entry loads by import and by require, and they share one error type', async () => {
    expect(await node('require.cjs', ...SUBPATHS)).toBe('INVALID_ARGUMENT\n');
  });

  test('the main entry loads no command line, HTTP or Parquet code', async () => {
    const loaded = await node('loaded.mjs', 'sediment-tsdb');
    expect(loaded).toMatch(/^packages\/db\//m);
    expect(loaded).not.toMatch(/^(tools|packages\/(formats|analytics|remote|server))\//m);
    expect(loaded).not.toMatch(/^(node:http|commander|cli-progress|hyparquet)/m);
  });

  test('the chunk codecs import nothing of Node, which a browser lacks', async () => {
    const loaded = await node('loaded.mjs', 'sediment-tsdb/chunkenc');
    const files = loaded.match(/^sediment-tsdb\/dist\/.*/gm) ?? [];
    expect(files).not.toEqual([]);
    for (const file of files) {
      const code = readFileSync(join(project, 'node_modules', file), 'utf8');
      expect(code).not.toMatch(/^import .*"node:/m);
    }
  });

  test('the types of every entry check, and catch mistakes', async () => {
    const imports = SUBPATHS.map((name) => `import 'sediment-tsdb/${name}';`);
    writeFileSync(join(project, 'subpaths.mts'), imports.join('\n'));
    const options = ['--noEmit', '--strict', '--module', 'nodenext', '--target', 'es2023'];
    const nodeTypes = ['--types', 'node', '--typeRoots', join(ROOT, 'node_modules/@types')];
    const tsc = join(ROOT, 'node_modules/.bin/tsc');
    expect(await run(project, tsc, ...options, ...nodeTypes, 'types.mts', 'subpaths.mts')).toBe('');
  });

  test('files are mapped if install scripts may run, and read if not', async () => {
    writeFileSync(join(project, 'large'), new Uint8Array(1_000_000).fill(7));
    const code = `const file = require('sediment-tsdb/fs').diskFileSystem.map('large');
      [file.mapping !== undefined, file.read(999999, 1)[0]].join()`;
    expect(await node('-p', code)).toBe(`${!flags.includes('--ignore-scripts')},7\n`);
  });

  test('the server finds its page, and uPlot', async () => {
    const answers = (await node('page.mjs')).trim().split('\n');
    expect(answers).toEqual(
      expect.arrayContaining(['200 /static/chart.js', '200 /static/uplot.js']),
    );
    expect(answers.filter((line) => !line.startsWith('200 '))).toEqual([]);
  });

  test('a worker compacts in the background, and tsdb-cli reads the result', async () => {
    const result = JSON.parse(await node('compact.mjs', 'data'));
    expect(result).toEqual({ samples: 60_000, usedWorker: true, problems: [] });
    expect(await cli('list', 'data')).toMatch(/^[0-9A-Z]{26} /m);
    const dump = (await cli('dump', '--match={host="host-7"}', 'data')).trim().split('\n');
    expect(dump).toHaveLength(600);
    expect(dump[1]).toBe('{__name__="load", host="host-7"} 1 60000');
  });
});

describe('the checkout', () => {
  test('imports itself by name', async () => {
    const code = `import { open } from 'sediment-tsdb'; console.log(typeof open);`;
    expect(await run(ROOT, process.execPath, '--input-type=module', '-e', code)).toBe('function\n');
  });

  test('runs tsdb-cli through npx, with no rebuild', async () => {
    const builtAt = (): number => statSync(join(ROOT, 'dist/tsdb-cli.js')).mtimeMs;
    const before = builtAt();
    expect(await run(ROOT, 'npx', '--offline', 'tsdb-cli', '--help')).toMatch(/^Usage: tsdb-cli/);
    expect(builtAt()).toBe(before);
  });

  test('has a lockfile that names no registry', () => {
    expect(readFileSync(join(ROOT, 'package-lock.json'), 'utf8')).not.toMatch(/"resolved": "http/);
  });
});
