import type { QueryCase } from '../subjects/query.js';
import { BLOCK_DURATION } from './blocks.js';
import { count, HOUR, noise, START } from './dataset.js';
import type { Fleet } from './fleet.js';

const WHOLE_BLOCK = { minTime: START, maxTime: START + BLOCK_DURATION };
const LAST_HOUR = { minTime: WHOLE_BLOCK.maxTime - HOUR, maxTime: WHOLE_BLOCK.maxTime };

export const FULL_SCAN: QueryCase = { ...WHOLE_BLOCK, warmUps: [], selectors: ['{job!=""}'] };

/**
 * The queries of one run, by title, over a fleet's first block. Each run draws its queries anew,
 * and its warm-ups apart from them, so that a cache of answers is of little help.
 */
export function queryCases(fleet: Fleet, run: number, scale: number): Record<string, QueryCase> {
  const selecting = (repeats: number, select: (labels: Record<string, string>) => string) => {
    const selectors = count(2 * Math.ceil(repeats * scale), (index) =>
      select(fleet.labels(Math.floor(noise(run, index) * fleet.series))),
    );
    return { ...LAST_HOUR, warmUps: selectors.splice(selectors.length / 2), selectors };
  };
  return {
    'One series for an hour': selecting(
      300,
      ({ __name__, instance, path }) => `${__name__}{instance="${instance}",path="${path}"}`,
    ),
    'Three matchers': selecting(
      20,
      ({ __name__, job, region }) => `${__name__}{job="${job}",region="${region}"}`,
    ),
    'A regex': selecting(
      20,
      ({ pod }) => `{pod=~"[a-z]+-${pod.slice(-8, -6)}.*[${pod.slice(-1)}0-3]"}`,
    ),
    'A full scan': FULL_SCAN,
  };
}
