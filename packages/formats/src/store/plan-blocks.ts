/** The shortest block. Samples are grouped by the aligned window of this length that they fall in. */
export const WINDOW_MS = 7_200_000;

const GROWTH = 3;
/** promtool's longest block, in windows. */
const MAX_SPAN = GROWTH ** 9;
/** The longest block that compaction makes, in windows: about 20 days. */
const COMPACTED_SPAN = GROWTH ** 5;
const FEW_BLOCKS = 12;

/** The windows in the longest block of the usual ladder that `maxDuration` allows. */
export function spanWithin(maxDuration: number): number {
  let span = 1;
  while (span < MAX_SPAN && span * GROWTH * WINDOW_MS <= maxDuration) span *= GROWTH;
  return span;
}

/** The shortest span that compaction would not grow, and that leaves only a few blocks. */
export function spanForFewBlocks(windows: readonly number[]): number {
  let span = COMPACTED_SPAN;
  while (groupWindows(windows, span).length > FEW_BLOCKS) span *= GROWTH;
  return span;
}

/**
 * Groups ascending windows into aligned blocks of `span` windows. A block that `isTooLarge` is cut
 * in three, down to single windows.
 */
export function groupWindows(
  windows: readonly number[],
  span: number,
  isTooLarge: (windows: readonly number[]) => boolean = () => false,
): number[][] {
  const groups: number[][] = [];
  let current = Number.NaN;
  for (const window of windows) {
    if (Math.floor(window / span) !== current) groups.push([]);
    current = Math.floor(window / span);
    groups[groups.length - 1].push(window);
  }
  return groups.flatMap((group) =>
    span > 1 && isTooLarge(group) ? groupWindows(group, span / GROWTH, isTooLarge) : [group],
  );
}
