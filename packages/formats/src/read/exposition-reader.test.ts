import { formatFloat } from '@sediment-tsdb/chunkenc';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { read } from '../testing/samples.js';
import { readOpenMetrics } from './read-input.js';

const strictly = (text: string) => read(text, {}, readOpenMetrics);

describe('strict OpenMetrics', () => {
  test('timestamps are read as decimals', async () => {
    const { lines } = await strictly('a 1 1.001\na 1 1.0029\na 1 1.003e0\na 1 -1.5\na 1 2.\n# EOF');
    expect(lines.map((line) => Date.parse(line.split(' ')[2]))).toEqual([
      1001, 1002, 1003, -1500, 2000,
    ]);
  });

  test('every spelling of a float gives the nearest double', async () => {
    const decimal = fc
      .tuple(fc.bigInt(-(10n ** 12n), 10n ** 12n), fc.bigInt(0n, 10n ** 9n))
      .map((parts) => parts.join('.'));
    const texts = fc.sample(fc.oneof(decimal, fc.double().map(formatFloat)), {
      seed: 1,
      numRuns: 5000,
    });
    const { lines } = await strictly(`${texts.map((text) => `a ${text} 1\n`).join('')}# EOF\n`);
    expect(lines.map((line) => line.split(' ')[1])).toEqual(
      texts.map((text) => formatFloat(Number(text.replace('Inf', 'Infinity')))),
    );
  });

  test('a series whose text starts with that of another is told apart from it', async () => {
    const { lines } = await strictly('a 1 1\na 1 2\nab 1 3\na 1 4\na{b="} 1"} 1 5\na 1 6\n# EOF\n');
    expect(lines.map((line) => line.replace(/ 1 1970.*/, ''))).toEqual([
      'a',
      'a',
      'ab',
      'a',
      'a{b="} 1"}',
      'a',
    ]);
  });

  test('quoted names, escapes, bounds and exemplars are read as Prometheus 3 reads them', async () => {
    const { lines, warnings } = await strictly(
      '{"a.b","c.d"="x\\n\\"\\t",} 1 1\n# TYPE h histogram\nh_bucket{le="1"} 2 1 # {id="7"} 0.5 1\n# EOF\n',
    );
    expect(lines).toEqual([
      'a.b{"c.d"="x\\n\\"\\\\t"} 1 1970-01-01T00:00:01Z',
      'h_bucket{le="1.0"} 2 1970-01-01T00:00:01Z',
    ]);
    expect(warnings).toEqual([expect.stringMatching(/line 3: left out an exemplar/)]);
  });

  test.each([
    ['', /line 1.*# EOF/],
    ['a 1 1\n', /line 2.*does not end with "# EOF"/],
    ['a 1 1\n# EOF\na 1 2\n', /line 3.*goes on after/],
    ['a 1 1\n# EOF\n\n', /line 3.*goes on after/],
    ['a 1 1\n\n# EOF\n', /line 2.*empty line/],
    ['a 1\n# EOF\n', /line 1, column 4.*no timestamp/],
    ['a 1 1700000000000\n# EOF\n', /column 5.*milliseconds/],
    ['a 1 1\r\n# EOF\r\n', /CRLF/],
    ['a  1 1\n# EOF\n', /column 3.*expected a number/],
    ['a 0x10 1\n# EOF\n', /expected a number/],
    ['a 1e999 1\n# EOF\n', /expected a number/],
    ['a 1 NaN\n# EOF\n', /expected a timestamp/],
    ['a 1 1 \n# EOF\n', /end of the line/],
    ['a{b="1", c="2"} 1 1\n# EOF\n', /column 9.*label name/],
    ['a{b="1",b="2"} 1 1\n# EOF\n', /column 9.*twice/],
    ['a{b="1} 1 1\n# EOF\n', /column 5.*never closed/],
    ['{b="1"} 1 1\n# EOF\n', /no name/],
    ['# note\n# EOF\n', /expected "# HELP"/],
    ['# TYPE a untyped\n# EOF\n', /unknown metric type/],
    ['# UNIT a seconds\n# EOF\n', /does not end in its unit/],
  ])('%j is refused with its place', async (text, message) => {
    await expect(strictly(text)).rejects.toThrow(message);
  });
});

describe('import', () => {
  test('Prometheus text has milliseconds, loose spaces and any comment', async () => {
    const { lines, choices } = await read('# note\n\n a { b = "1", }\t2  1700000000000 \n');
    expect(lines).toEqual(['a{b="1"} 2 2023-11-14T22:13:20Z']);
    expect(choices).toMatchObject({ format: 'prometheus', timeUnit: 'ms' });
  });

  test('samples with no timestamp take the given time, or share the present', async () => {
    expect((await read('a 1\n', { time: 5000 })).lines).toEqual(['a 1 1970-01-01T00:00:05Z']);
    const { lines, choices } = await read('a 1\nb 1\n');
    expect(lines.map((line) => Date.parse(line.slice(4)))).toEqual(
      Array(2).fill(Date.parse(choices.time)),
    );
  });

  test('OpenMetrics with no end marker is read with a warning', async () => {
    const { lines, warnings } = await read('a 1 1700000000\n');
    expect(lines).toEqual(['a 1 2023-11-14T22:13:20Z']);
    expect(warnings).toEqual([expect.stringMatching(/cut short/)]);
  });

  test('OpenMetrics in milliseconds needs the unit', async () => {
    const text = 'a 1 1700000000000\n# EOF\n';
    await expect(read(text)).rejects.toMatchObject({
      code: 'TOO_FAR_IN_FUTURE',
      message: expect.stringMatching(/--time-unit/),
    });
    expect((await read(text, { timeUnit: 'ms' })).lines).toEqual(['a 1 2023-11-14T22:13:20Z']);
  });

  test('dump has Go escapes, and its histograms are refused', async () => {
    const { lines } = await read('{__name__="a", b="\\t\\u00e9\\xc3\\xa9"} 1e+06 -5\n');
    expect(lines).toEqual(['a{b="\\téé"} 1e+06 1969-12-31T23:59:59.995Z']);
    await expect(read('{__name__="a"} {count:1, sum:1, (0.5,1]:1} 5\n')).rejects.toThrow(/jsonl/);
  });
});
