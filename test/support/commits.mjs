/** The commits that the writers of the kill tests make. Each follows from its number. */

export const SERIES_COUNT = 8;
export const STEP_MS = 1000;
const START = 1_600_000_000_000;

/** One in sixteen is late, and falls between two earlier ones. */
export function rowsOf(number) {
  const isLate = number % 16 === 15;
  const timestamp = START + (isLate ? number - 11.5 - (number % 200) : number) * STEP_MS;
  return Array.from({ length: SERIES_COUNT }, (_, index) => ({
    metric: 'commit',
    // One series in eight is replaced often, so that series records keep coming.
    labels: { index: String(index), era: String(index === 0 ? Math.floor(number / 50) : 0) },
    timestamp: timestamp + (isLate ? Math.floor(number / 16) % 400 : 0),
    value: number,
  }));
}
