import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/**
 * @typedef {Record<string, string>} Ranges
 * @typedef {{ dependencies?: Ranges, optionalDependencies?: Ranges }} Manifest
 * @typedef {{ name: string, folder: string }} Workspace
 */

export const ROOT = fileURLToPath(new URL('..', import.meta.url));
export const SCOPE = '@sediment-tsdb/';

/** @type {Workspace} */
export const CLI = { name: 'tsdb-cli', folder: join(ROOT, 'tools', 'tsdb-cli') };

/** @returns {Workspace[]} */
export function listPackages() {
  return readdirSync(join(ROOT, 'packages'))
    .map((name) => ({ name, folder: join(ROOT, 'packages', name) }))
    .filter(({ folder }) => existsSync(join(folder, 'package.json')));
}

/**
 * What the root manifest lacks, as lines for a person. Users install the root package alone, and
 * a checkout hides the lack, because there every workspace's dependencies are at hand.
 *
 * @param {Workspace[]} workspaces
 */
export function missingDependencies(workspaces) {
  const root = readManifest(ROOT);
  return workspaces.flatMap(({ name, folder }) =>
    /** @type {const} */ (['dependencies', 'optionalDependencies']).flatMap((field) =>
      Object.entries(readManifest(folder)[field] ?? {})
        .filter(([needed, range]) => !needed.startsWith(SCOPE) && root[field]?.[needed] !== range)
        .map(([needed, range]) => `"${needed}": "${range}" under "${field}", for ${name}`),
    ),
  );
}

/**
 * @param {string} folder
 * @returns {Manifest}
 */
export function readManifest(folder) {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
}
