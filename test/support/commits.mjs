/** The commits that the writers of the kill tests make. Each follows from its number. */

export const SERIES_COUNT = 8;
export const STEP_MS = 1000;
const START = 1_600_000_000_000;

/** One in sixteen is late, and falls between two earlier ones. */
export function timeOf(number) {
  if (number % 16 !== 15) return START + number * STEP_MS;
  return START + (number - 11.5 - (number % 200)) * STEP_MS + (Math.floor(number / 16) % 400);
}

/** One series in eight is replaced often, so that series records keep coming. */
export function eraOf(number, index) {
  return String(index === 0 ? Math.floor(number / 50) : 0);
}

export function rowsOf(number) {
  return Array.from({ length: SERIES_COUNT }, (_, index) => ({
    metric: 'commit',
    labels: { index: String(index), era: eraOf(number, index) },
    timestamp: timeOf(number),
    value: number,
  }));
}
