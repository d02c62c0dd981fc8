import { join } from 'node:path';
import { Block, type MergeSource } from '@sediment-tsdb/block';
import { TsdbError } from '@sediment-tsdb/bytes';

/** For content that passed its checksum and still cannot be right. */
export function damagedIndex(source: MergeSource, reason: string): TsdbError {
  const file = source instanceof Block ? join(source.directory, 'index') : undefined;
  const advice = 'Run `tsdb-cli repair --dry-run` to see what can be kept.';
  return new TsdbError('CORRUPTION', `${reason}. ${advice}`, { file });
}

/** Adds the chunk's file and offset to `error`, if the source has files. */
export function locateChunk(error: unknown, source: MergeSource, ref: number): unknown {
  return source.chunkSegments?.locate(error, ref) ?? error;
}
