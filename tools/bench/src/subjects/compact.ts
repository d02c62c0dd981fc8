import { EventEmitter, once } from 'node:events';
import type { Measurement } from '../results.js';
import { importSediment } from './shipped.js';
import { Stopwatch } from './stopwatch.js';

export interface Compacted {
  /** The call, without opening. */
  readonly call: Measurement;
  /** The part of it before a checkpoint of the log begins. */
  readonly beforeCheckpoint: Measurement;
}

/** Opens a directory and does what is due. */
export async function run(input: { directory: string }): Promise<Compacted> {
  const { open } = await importSediment();
  const db = await open(input.directory, { autoCompact: false });
  const stages = new EventEmitter();
  const [call, beforeCheckpoint] = [new Stopwatch(), new Stopwatch()];
  const done = call.time(() => db.compact({ onProgress: ({ stage }) => stages.emit(stage) }));
  await beforeCheckpoint.time(() => Promise.race([done, once(stages, 'checkpoint')]));
  const { skipped } = await done;
  await db.close();
  if (skipped.length > 0) throw skipped[0].error;
  return { call: call.read(), beforeCheckpoint: beforeCheckpoint.read() };
}
