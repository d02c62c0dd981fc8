/** A float as Go's `%g` prints it, and so `promtool tsdb dump`: the fewest digits that give it back. */
export function formatFloat(value: number): string {
  const size = Math.abs(value);
  if (size < 1e6 && size >= 1e-4) return `${value}`;
  if (value === 0) return Object.is(value, 0) ? '0' : '-0';
  if (Number.isNaN(value)) return 'NaN';
  if (size === Infinity) return value > 0 ? '+Inf' : '-Inf';
  const text = value.toExponential();
  // Go gives an exponent at least two digits.
  const last = text.length - 1;
  return text[last - 2] === 'e' ? `${text.slice(0, last)}0${text[last]}` : text;
}
