import { checkKeys } from '@sediment-tsdb/db';

/** A misspelt `dryRun` must not let a repair go ahead. */
export function checkOptionNames(options: object, ownNames: readonly string[]): void {
  checkKeys('option', options, [...ownNames, 'signal', 'onProgress', 'fs']);
}
