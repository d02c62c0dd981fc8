import { afterEach, expect, test, vi } from 'vitest';
import { toJson } from './output.js';
import { formatTable } from './table.js';
import { paint, printable } from './terminal.js';

const HOSTILE = 'a\x1b]0;title\x07\r\n\x9b\u202eé😀';

afterEach(() => void vi.unstubAllEnvs());

test('text from data cannot move the cursor or reorder a line', () => {
  expect(printable(HOSTILE)).toBe('a\\u001b]0;title\\u0007\\u000d\\n\\u009b\\u202eé😀');
  expect(
    formatTable([
      ['\t', 5],
      ['x', 10],
    ]),
  ).toEqual(['\\u0009   5', 'x       10']);
});

test('JSON is as safe, and loses nothing', () => {
  const json = toJson(
    { text: HOSTILE, values: Float64Array.of(1, Number.NaN), time: 2n ** 63n },
    2,
  );
  expect(json).not.toMatch(/[\x9b\u202e]/);
  expect(JSON.parse(json)).toEqual({
    text: HOSTILE,
    values: [1, 'NaN'],
    time: '9223372036854775808',
  });
});

test('colour needs a terminal, and gives way to NO_COLOR', () => {
  const stream = (isTTY: boolean) => ({ isTTY }) as NodeJS.WriteStream;
  vi.stubEnv('TERM', 'xterm').stubEnv('NO_COLOR', '');
  expect(paint('red', 'a', stream(true))).toBe('\x1b[31ma\x1b[0m');
  expect(paint('red', 'a', stream(false))).toBe('a');
  vi.stubEnv('NO_COLOR', '1');
  expect(paint('red', 'a', stream(true))).toBe('a');
});

test('JSON keeps the sign of zero, and text that looks like it stays text', () => {
  const json = toJson({ value: -0, values: Float64Array.of(0, -0), text: '-0.0' });
  expect(json).toBe('{"value":-0.0,"values":[0,-0.0],"text":"-0.0"}');
});
