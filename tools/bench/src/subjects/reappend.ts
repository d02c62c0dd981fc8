import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { MINUTE } from '../workload/dataset.js';
import { importSediment } from './shipped.js';

/** Short enough that no sample arrives late, as none would from a scraper. */
const WINDOW_MS = 30 * MINUTE;

/**
 * Appends the floats of each block of `source` to a new database under `scratch`, in time order,
 * and compacts it. The resulting blocks, with the same bounds as their sources, go to `target`.
 */
export async function run(input: {
  source: string;
  scratch: string;
  target: string;
}): Promise<null> {
  const { open, isStaleMarker } = await importSediment();
  const source = await open(input.source, { readOnly: true });
  let done = -Infinity;
  for (const block of source.stats().blocks) {
    const directory = join(input.scratch, block.ulid);
    const db = await open(directory, { autoCompact: false });
    const appender = db.appender();
    for (let minTime = Math.max(done, block.minTime); minTime < block.maxTime; minTime = done) {
      done = Math.min(minTime + WINDOW_MS, block.maxTime);
      for (const series of source.select('{}', { minTime, maxTime: done - 1 })) {
        const { timestamps, values } = series.samples();
        let ref: number | undefined;
        for (let i = 0; i < values.length; i++) {
          ref = isStaleMarker(values, i)
            ? appender.appendStale(series.labels, timestamps[i], ref)
            : appender.append(series.labels, timestamps[i], values[i], ref);
        }
        appender.commit();
      }
    }
    await db.compact({ all: true });
    const { blocks } = db.stats();
    await db.close();
    for (const { ulid } of blocks) renameSync(join(directory, ulid), join(input.target, ulid));
  }
  await source.close();
  return null;
}
