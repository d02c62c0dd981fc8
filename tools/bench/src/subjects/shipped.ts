/** Finds the package that users install, which is what is measured, by its own `exports`. */
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

export const ROOT: string = fileURLToPath(new URL('../../../..', import.meta.url));
export const CLI_PATH: string = join(ROOT, 'dist', 'tsdb-cli.js');

export function importSediment(): Promise<
  Pick<typeof import('@sediment-tsdb/db'), 'open' | 'isStaleMarker'>
> {
  return importShipped('sediment-tsdb');
}

export function importShipped<Module>(specifier: string): Promise<Module> {
  const path = createRequire(join(ROOT, 'package.json')).resolve(specifier);
  return import(pathToFileURL(path).href);
}
