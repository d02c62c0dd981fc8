import type { Measurement } from '../results.js';
import { importSediment } from './shipped.js';
import { Stopwatch } from './stopwatch.js';

/** Opens a directory and does what is due. The result times only that, without opening. */
export async function run(input: { directory: string }): Promise<Measurement> {
  const { open } = await importSediment();
  const db = await open(input.directory, { autoCompact: false });
  const stopwatch = new Stopwatch();
  const { skipped } = await stopwatch.time(() => db.compact());
  await db.close();
  if (skipped.length > 0) throw skipped[0].error;
  return stopwatch.read();
}
