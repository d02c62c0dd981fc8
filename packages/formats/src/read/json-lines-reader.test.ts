import { expect, test } from 'vitest';
import { read } from '../testing/samples.js';

const TIME = '2023-11-14T22:13:20Z';

test.each([
  ['{"metric":"a","labels":{"b":1},"timestamp":1700000000,"value":"2"}', ['a{b="1"} 2']],
  ['{"metric":{"__name__":"a"},"values":[2],"timestamps":[1700000000000]}', ['a 2']],
  [
    `{"time":"${TIME}","Host":"x","rack_id":7,"load":2,"up":true}`,
    ['load{host="x", rack_id="7"} 2', 'up{host="x", rack_id="7"} 1'],
  ],
  ['{"name":"a","ts":1700000000,"value":2,"peak":3.5}', ['a 2', 'a_peak 3.5']],
  ['{"name":"NaN","ts":1700000000,"value":-Infinity}', ['NaN -Inf']],
  [
    '[\n{"name":"a","ts":1700000000,"value":2},\n{"name":"b","ts":1700000000,"value":NaN}\n]',
    ['a 2', 'b NaN'],
  ],
])('%s is read', async (text, samples) => {
  expect((await read(text)).lines).toEqual(samples.map((sample) => `${sample} ${TIME}`));
});

test('text that stands for no number gives no sample, and no label', async () => {
  const line = (load: unknown): string => `${JSON.stringify({ time: TIME, load })}\n`;
  const guessed = await read(['', 2, 'n/a'].map(line).join(''));
  const told = await read(['n/a', 2].map(line).join(''), { valueColumns: ['load'] });
  for (const { lines, warnings } of [guessed, told]) {
    expect(lines).toEqual([`load 2 ${TIME}`]);
    expect(warnings).toEqual([expect.stringContaining('line 1: no sample')]);
  }
});

test('nulls, unknown keys and labels with hidden characters are reported', async () => {
  const { lines, warnings } = await read(
    '{"labels":{"__name__":"a"},"timestampMs":1,"value":null}\n{"labels":{"__name__":"a "},"timestampMs":1,"value":1,"note":"x"}\n',
  );
  expect(lines).toHaveLength(1);
  expect(warnings.join('\n')).toMatch(
    /line 1: no sample.*\nline 2: left out the key "note"\nline 2.*outer spaces/,
  );
});

test.each([
  ['{"ts":1700000000,"value":1,}', /line 1, column 28: not valid JSON/],
  ['{"ts":1700000000,"value":"many"}', /column 18: expected a number/],
  ['{"ts":1700000000,"load":1}\n{"ts":1700000001,"load":"high"}', /line 2.*expected a number/],
  ['{"ts":1700000000,"a":1,"load":"n/a"}\n{"ts":1700000001,"load":2}', /line 2.*--value-columns/],
  ['{"value":1}', /--time-column/],
  ['{"ts":5,"value":1}', /--time-unit/],
  ['[{"ts":1700000000,"value":1}]', /jq -c/],
  ['{"ts":1700000000,"histogram":{"count":2,"sum":1}}', /invalid histogram/],
  ['{"values":[1],"timestamps":[]}', /same length/],
])('%s is refused with its place', async (text, message) => {
  await expect(read(text)).rejects.toThrow(message);
});
