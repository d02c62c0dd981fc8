import { unitBySize } from '../table/time-parser.js';
import type { ImportFormat } from './import-options.js';

const SAMPLE_LINES = 50;
const SAMPLE_LINE =
  /^(?:[a-z_:][\w:]*\s*\{.*?\}|\{.*?\}|[a-z_:][\w:]*)\s+(?:[-+]?[\d.]+(?:e[-+]?\d+)?|[-+]?inf|nan|\{count:.*\})(?:\s+(-?[\d.]+(?:e[-+]?\d+)?))?(?:\s+#.*)?$/is;

/** The format that the start of a text is in, and why. */
export function detectFormat(start: string): [ImportFormat, string] {
  const lines = start
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => !/^($|#|\/\/|```)/.test(line))
    .slice(0, SAMPLE_LINES)
    .map((line) => (line.length > 2000 ? line.slice(0, 1000) + line.slice(-1000) : line));
  const [first = ''] = lines;
  if (/^ *# (EOF[ \t]*$|UNIT )/m.test(start)) return ['openmetrics', 'it has "# EOF" or "# UNIT"'];
  if (/^(\[\s*(\{|$)|\{\s*("(\\.|[^\\"])*"\s*:|$))/.test(first))
    return ['jsonl', 'it holds JSON objects'];
  if (/^\{(\w+|"(\\.|[^\\"])*")=".*\} .* -?\d+$/s.test(first))
    return ['dump', 'each line is labels, a value and a time'];
  const samples = lines.map((line) => SAMPLE_LINE.exec(line)).filter((match) => match !== null);
  const described = /^# (HELP|TYPE) /m.test(start);
  if (!described && 2 * samples.length < lines.length) return ['csv', 'it is no other format'];
  const time = samples.find((match) => match[1] !== undefined)?.[1];
  if (time === undefined) return ['prometheus', 'it has samples with no timestamps'];
  return (unitBySize(Math.abs(Number(time))) ?? 's') === 's'
    ? ['openmetrics', `${time} looks like seconds`]
    : ['prometheus', `${time} is too large for seconds`];
}
