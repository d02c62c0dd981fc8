const SPARE_CANDIDATES = 1024;

/** The first `limit` of the numbers below `count`, in the order of `compare`, without sorting all. */
export function top(
  count: number,
  limit: number,
  compare: (a: number, b: number) => number,
): number[] {
  if (limit === 0) return [];
  let best: number[] = [];
  let worst: number | undefined;
  for (let item = 0; item < count; item++) {
    if (worst !== undefined && compare(item, worst) >= 0) continue;
    if (best.push(item) < 2 * limit + SPARE_CANDIDATES) continue;
    best = best.sort(compare).slice(0, limit);
    worst = best.at(-1);
  }
  return best.sort(compare).slice(0, limit);
}
