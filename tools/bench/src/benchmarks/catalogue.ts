import type { Benchmark } from '../context.js';
import { backfill } from './backfill.js';
import { churn } from './churn.js';
import { compaction } from './compaction.js';
import { correlation } from './correlation.js';
import { disk } from './disk.js';
import { dump } from './dump.js';
import { ingest } from './ingest.js';
import { labels } from './labels.js';
import { memory } from './memory.js';
import { queries } from './queries.js';
import { remoteWrite } from './remote-write.js';
import { replay } from './replay.js';
import { scaling } from './scaling.js';
import { stalls } from './stalls.js';

/** Every benchmark by its name on the command line, in the order of the report. */
export const BENCHMARKS: ReadonlyMap<string, Benchmark> = new Map([
  ['ingest', ingest],
  ['labels', labels],
  ['compaction', compaction],
  ['replay', replay],
  ['memory', memory],
  ['backfill', backfill],
  ['dump', dump],
  ['queries', queries],
  ['churn', churn],
  ['stalls', stalls],
  ['disk', disk],
  ['scaling', scaling],
  ['correlation', correlation],
  ['remote-write', remoteWrite],
]);
