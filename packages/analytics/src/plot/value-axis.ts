export interface Tick {
  readonly at: number;
  readonly label: string;
}

/** An axis that runs from its first tick to its last. */
export interface ValueAxis {
  readonly ticks: readonly Tick[];
  /** From 0 at the bottom to 1 at the top. */
  place(value: number): number;
}

const PREFIXES = ['', 'k', 'M', 'G', 'T', 'P'];
/** Ticks closer than this share of their value could not be told apart. */
const FINEST = 1e-13;
const SMALLEST_SPAN = 1e-300;

/** Round ticks, at most `intervals` apart from first to last, that enclose the finite values given. */
export function valueAxis(min: number, max: number, intervals: number): ValueAxis {
  const size = Math.max(Math.abs(min), Math.abs(max));
  const isLevel = max - min <= Math.max(size * FINEST, SMALLEST_SPAN);
  const margin = isLevel ? (size > SMALLEST_SPAN ? size / 10 : 1) : 0;
  const [low, high] = [clamp(min - margin), clamp(max + margin)];
  // Halved before subtracting, here and below, so that the span of two huge values is finite.
  const power = 10 ** Math.floor(Math.log10((high / 2 - low / 2) / intervals));
  const step =
    [1, 2, 5, 10, 20, 50]
      .map((factor) => factor * power)
      .find((each) => Math.ceil(high / each) - Math.floor(low / each) <= intervals) ?? 100 * power;
  const first = Math.floor(low / clamp(step));
  const ticks = Array.from({ length: Math.ceil(high / clamp(step)) - first + 1 }, (_, i) =>
    clamp((first + i) * clamp(step)),
  );
  const [bottom, top] = [ticks[0], ticks[ticks.length - 1]];
  return {
    ticks: ticks.map((at) => ({ at, label: formatTick(at, step, Math.max(-bottom, top)) })),
    place: (value) => (value / 2 - bottom / 2) / (top / 2 - bottom / 2),
  };
}

/** A value with enough digits to place it among others that differ by `spread`. */
export function formatValue(value: number, spread: number): string {
  const extra = spread > 0 && value !== 0 ? Math.log10(Math.abs(value) / spread) : 0;
  const digits = Math.min(15, 4 + Math.max(0, Math.floor(extra)));
  const rank = Math.floor(Math.log10(Math.abs(value)) / 3);
  if (rank >= 2 && rank < PREFIXES.length && digits <= 6) {
    return `${round(value / 1000 ** rank, digits)}${PREFIXES[rank]}`;
  }
  return String(Number.isSafeInteger(value) ? value : round(value, digits));
}

function formatTick(value: number, step: number, largest: number): string {
  if (value === 0) return '0';
  if (largest < 1e-4 || largest >= 1e18) return round(value, 15).toExponential();
  const rank = Math.floor(Math.log10(largest) / 3);
  const takesPrefix = largest >= 10_000 && step >= 1000 ** rank / 100;
  if (takesPrefix) return `${round(value / 1000 ** rank, 15)}${PREFIXES[rank]}`;
  return value.toFixed(Math.max(0, Math.ceil(-Math.log10(step) - 0.1)));
}

function round(value: number, digits: number): number {
  return clamp(Number(value.toPrecision(digits)));
}

function clamp(value: number): number {
  return Math.max(-Number.MAX_VALUE, Math.min(Number.MAX_VALUE, value));
}
