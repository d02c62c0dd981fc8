import { formatFloat } from '@sediment-tsdb/chunkenc';
import { parseNumber } from './decimal.js';
import { excerpt, invalid } from './input-error.js';
import { parseSeriesText } from './series-text.js';

const DESCRIPTOR = /^# (HELP|TYPE|UNIT) ([a-zA-Z_:][\w:]*|"(?:\\.|[^\\"])*") (.*)$/s;
const TYPES = /^(counter|gauge|histogram|gaugehistogram|summary|info|stateset|unknown)$/;

/** Throws unless the line is one of the comments that OpenMetrics allows before `# EOF`. */
export function checkDescriptor(line: string): void {
  const [, keyword, name, text] = DESCRIPTOR.exec(line) ?? [];
  if (keyword === undefined) {
    throw invalid(
      `expected "# HELP", "# TYPE" or "# UNIT" with a name and a text, or "# EOF", but found ${excerpt(line)}`,
    );
  }
  if (keyword === 'TYPE' && !TYPES.test(text))
    throw invalid(`unknown metric type ${excerpt(text)}`);
  if (keyword === 'UNIT' && text !== '' && !name.replace(/"$/, '').endsWith(`_${text}`)) {
    throw invalid(`the name ${excerpt(name)} does not end in its unit, ${excerpt(text)}`);
  }
}

/** Throws unless the text is `# {labels} value` with an optional time. */
export function checkExemplar(text: string): void {
  const close = text.lastIndexOf('}') + 1;
  const [gap, ...numbers] = text.slice(close).split(' ');
  const wellFormed =
    text.startsWith('# {') &&
    gap === '' &&
    (numbers.length === 1 || numbers.length === 2) &&
    numbers.every((number) => parseNumber(number) !== undefined);
  if (!wellFormed) throw invalid(`expected an exemplar, but found ${excerpt(text)}`);
  parseSeriesText(text.slice(2, close), 'exposition');
}

/** For a `# TYPE` line, the label that holds a number in that type of metric, or `''`. */
export function numericLabelOf(line: string): string | undefined {
  if (!/^#\s+TYPE\s/.test(line)) return undefined;
  if (/\shistogram$/.test(line)) return 'le';
  return /\ssummary$/.test(line) ? 'quantile' : '';
}

/** A bucket bound or quantile as Prometheus 3 stores it: `1` becomes `1.0`. */
export function normalizeBound(text: string): string {
  const value = parseNumber(text);
  if (value === undefined) return text;
  const formatted = formatFloat(value === 0 ? 0 : value);
  return /^-?\d+$/.test(formatted) ? `${formatted}.0` : formatted;
}
