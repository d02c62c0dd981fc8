import { hasCode, runTask, type Task } from '@sediment-tsdb/bytes';
import { sampleCount } from '@sediment-tsdb/chunkenc';
import type { Database, SelectOptions, Selector, Time, TimeRange } from '@sediment-tsdb/db';
import { parseSelector } from '@sediment-tsdb/labels';
import type { Change } from './change.js';
import { checkOptionNames, type MaintenanceOptions, maintain } from './workplace.js';

export interface DeleteOptions extends MaintenanceOptions, TimeRange<Time> {
  /** Also removes from the disk, now, all that is deleted. */
  readonly purge?: boolean;
}

export interface Matched {
  /** The step in milliseconds of the downsampled blocks that were counted, or 0 for raw samples. */
  readonly resolution: number;
  readonly series: number;
  readonly samples: number;
  /** False if damage cut the count short. The deletion is whole all the same. */
  readonly isExact: boolean;
}

export interface DeleteResult extends Change {
  /** What was deleted: raw samples first, then each resolution that the directory has. */
  readonly matched: readonly Matched[];
}

/** Deletes the matching samples from a directory that nobody has open. Times are in its precision. */
export async function deleteFromDirectory(
  directory: string,
  selector: Selector,
  options: DeleteOptions = {},
): Promise<DeleteResult> {
  checkOptionNames(options, ['minTime', 'maxTime', 'purge']);
  for (const text of [selector].flat()) parseSelector(text);
  const range = { minTime: options.minTime, maxTime: options.maxTime };
  return await maintain(directory, options, (place) =>
    place.open({}, async (db) => {
      const before = db.stats();
      const resolutions = new Set([0, ...before.blocks.map(({ resolution }) => resolution)]);
      const matched: Matched[] = [];
      for (const resolution of resolutions) {
        matched.push(await runTask(count(db, selector, range, resolution), place.task));
      }
      await db.delete(selector, { ...range, ...place.task });
      if (options.purge) await db.purge(place.task);
      return { ...place.change(before, db.stats()), matched };
    }),
  );
}

function* count(
  db: Database<Time>,
  selector: Selector,
  range: TimeRange<Time>,
  resolution: number,
): Task<Matched> {
  const options: SelectOptions<Time> =
    resolution === 0 ? range : { ...range, resolution, aggregate: 'count' };
  const matched = { resolution, series: 0, samples: 0, isExact: true };
  try {
    for (const series of db.select(selector, options)) {
      matched.series++;
      for (const chunk of series.chunks()) matched.samples += sampleCount(chunk);
      yield { stage: 'count', done: matched.series, total: 0 };
    }
  } catch (error) {
    // Deleting a damaged series is one way to be rid of the damage.
    if (!hasCode(error, 'CORRUPTION')) throw error;
    matched.isExact = false;
  }
  return matched;
}
