/**
 * Once the head is flushed, the log holds only exemplars and metadata, for which blocks have no
 * place, and the labels of their series. Those labels have to change with the rest.
 */
import { locate, runTask } from '@sediment-tsdb/bytes';
import type { FileSystem } from '@sediment-tsdb/fs';
import { compareLabelLists } from '@sediment-tsdb/labels';
import {
  decodeExemplars,
  decodeMetadata,
  decodeSeries,
  encodeExemplars,
  encodeMetadata,
  encodeSeries,
  type LoggedSeries,
  LogReader,
  LogWriter,
  RecordType,
  removeOldCheckpoints,
  removeSegments,
  writeCheckpoint,
} from '@sediment-tsdb/wal';
import type { Relabeler } from './relabel/relabeler.js';

const COMPRESSION = 'snappy';

/** The records of a flushed log after relabelling, or `undefined` if they would be the same. */
export function relabelLog(
  fs: FileSystem,
  directory: string,
  relabel: Relabeler,
): Uint8Array[] | undefined {
  const records: Uint8Array[] = [];
  const keptRefs = new Set<number>();
  let isChanged = false;
  const add = <Item extends { ref: number }>(
    items: Item[],
    encode: (kept: Item[]) => Uint8Array,
  ): void => {
    const kept = items.filter(({ ref }) => keptRefs.has(ref));
    if (kept.length > 0) records.push(encode(kept));
  };
  for (const { type, bytes, file, offset } of new LogReader(fs, directory)) {
    try {
      if (type === RecordType.exemplars) add(decodeExemplars(bytes), encodeExemplars);
      if (type === RecordType.metadata) add(decodeMetadata(bytes), encodeMetadata);
      if (type !== RecordType.series) continue;
      const series: LoggedSeries[] = [];
      decodeSeries(bytes, (ref, before) => {
        const labels = relabel(before);
        isChanged ||= labels === undefined || compareLabelLists(before, labels) !== 0;
        if (labels === undefined) return;
        keptRefs.add(ref);
        series.push({ ref, labels });
      });
      add(series, encodeSeries);
    } catch (error) {
      throw locate(error, file, offset);
    }
  }
  return isChanged ? records : undefined;
}

/** Makes `records` all that the log holds, in one rename. */
export async function replaceLog(
  fs: FileSystem,
  directory: string,
  records: readonly Uint8Array[],
): Promise<void> {
  // Prometheus numbers its next segment by the last one, so one must follow the checkpoint.
  const writer = new LogWriter(fs, directory, { compression: COMPRESSION });
  let through: number;
  try {
    through = writer.rotate();
  } finally {
    writer.close();
  }
  await runTask(writeCheckpoint(fs, directory, through, records, COMPRESSION));
  await removeSegments(fs, directory, through);
  await removeOldCheckpoints(fs, directory);
}
