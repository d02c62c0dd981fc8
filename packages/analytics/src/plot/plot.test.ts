import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { PlotSeries } from './chart.js';
import { plotSvg } from './plot-svg.js';
import { plotText } from './plot-text.js';
import { timeTicks } from './time-axis.js';
import { valueAxis } from './value-axis.js';

const START = Date.UTC(2024, 2, 1, 22);

function series(labels: Record<string, string>, values: number[], interval = 600_000): PlotSeries {
  return { labels, values, timestamps: values.map((_, i) => START + i * interval) };
}

const SPIKED = series({ __name__: 'cpu', host: 'a' }, Array(25).fill(1).with(12, 9));

test('a terminal chart has a title, both axes, the spike and a legend', () => {
  expect(`\n${plotText([SPIKED], { width: 48, height: 10 })}`).toMatchInlineSnapshot(`
    "
    cpu{host="a"}
    2024-03-01 22:00 to 2024-03-02 02:00 UTC
    10 ┤                      ⡀
       │                     ⢰⢣
     5 ┤                     ⡇⠘⡄
       │                    ⡸  ⢣
     0 ┤⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠁  ⠈⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉
       └┬──────────┬──────────┬─────────┬──────────┬
      22:00      23:00      Mar 2     01:00    02:00
    ━ cpu  min 1  max 9"
  `);
});

test('series are told apart by colours, or without them by marks', () => {
  const both = [SPIKED, series({ __name__: 'cpu', host: 'b' }, [3, 4])];
  expect(plotText(both)).toMatch(/^cpu\n.*\n• \{host="a"\} {2}min 1 {2}max 9\n\+ \{host="b"\}/s);
  expect(plotText(both)).not.toContain('\x1b');
  expect(plotText(both, { color: true })).toContain('\x1b[33m━\x1b[0m {host="b"}');
});

test('label text can neither be markup nor steer a terminal', () => {
  const text = '</text><b>&amp;\x1b[2J\x00\u202e';
  const given = [series({ __name__: text, [text]: text }, [1, 2])];
  const svg = plotSvg(given, { title: `${text}\ud800` });
  expect(svg).toContain('&lt;/text&gt;&lt;b&gt;&amp;amp;');
  expect(svg).not.toContain('<b>');
  for (const output of [svg, plotText(given)]) {
    expect(output.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Cs}\u202e]/u);
  }
});

test('a line breaks at a gap and at NaN, and a lone point is a dot', () => {
  const timestamps = [0, 1, 2, 3, 4, 5, 6, 7, 100, 200, 201].map((i) => 1000 * i);
  const values = [1, 2, Number.NaN, 2, 1, 2, 1, 2, 3, 1, 2];
  const paths = plotSvg([{ labels: {}, timestamps, values }]).match(/d="[^"]*" stroke="#1f6fd0"/g);
  expect(paths?.slice(0, 2).map((path) => path.split('M').length - 1)).toEqual([3, 1]);
});

test('every precision draws the same chart', () => {
  const scaled = (convert: (time: number) => number | bigint) => [
    { ...SPIKED, timestamps: Array.from(SPIKED.timestamps, (time) => convert(Number(time))) },
  ];
  const expected = plotSvg([SPIKED]);
  expect(
    plotSvg(
      scaled((time) => time / 1000),
      { precision: 's' },
    ),
  ).toBe(expected);
  expect(
    plotSvg(
      scaled((time) => time * 1000),
      { precision: 'us' },
    ),
  ).toBe(expected);
  expect(
    plotSvg(
      scaled((time) => BigInt(time) * 1_000_000n),
      { precision: 'ns' },
    ),
  ).toBe(expected);
});

test.each([
  [0, 95, '0 20 40 60 80 100'],
  [0.1, 0.3, '0.10 0.15 0.20 0.25 0.30'],
  [0, 2.4e9, '0 0.5G 1G 1.5G 2G 2.5G'],
  [1e9, 1e9 + 1, '1000000000.0 1000000000.2 1000000000.4 1000000000.6 1000000000.8 1000000001.0'],
  [5, 5, '4.5 5.0 5.5'],
  [-3e-9, 1e-9, '-3e-9 -2e-9 -1e-9 0 1e-9'],
])('values from %d to %d get the ticks %s', (min, max, labels) => {
  expect(
    valueAxis(min, max, 5)
      .ticks.map(({ label }) => label)
      .join(' '),
  ).toBe(labels);
});

test.each([
  [1000, '22:00:00.000, 22:00:00.500, 22:00:01.000'],
  [3 * 3_600_000, '22:00, 23:00, Mar 2, 01:00'],
  [320 * 86_400_000, 'Apr, Jul, Oct, 2025'],
  [2500 * 86_400_000, '2026, 2028, 2030'],
])('%d ms get the ticks %s', (span, labels) => {
  expect(
    timeTicks(START, START + span, 4)
      .map(({ label }) => label)
      .join(', '),
  ).toBe(labels);
});

test('any numbers give a chart that fits its size', () => {
  const points = fc.uniqueArray(
    fc.tuple(
      fc.maxSafeInteger().map((time) => Math.trunc(time / 2)),
      fc.double(),
    ),
    {
      selector: ([time]) => time,
      minLength: 1,
    },
  );
  const sizes = [fc.integer({ min: 40, max: 120 }), fc.integer({ min: 8, max: 40 })] as const;
  const property = fc.property(points, ...sizes, (drawn, width, height) => {
    fc.pre(drawn.some(([, value]) => Number.isFinite(value)));
    drawn.sort(([a], [b]) => a - b);
    const given = [
      { labels: { a: 'b' }, timestamps: drawn.map(([t]) => t), values: drawn.map(([, v]) => v) },
    ];
    const text = plotText(given, { width, height });
    const lines = text.split('\n');
    expect(Math.max(...lines.map(({ length }) => length))).toBeLessThanOrEqual(width);
    expect(lines.length).toBeLessThanOrEqual(height + 1);
    expect(text).toMatch(/[⠁-⣿]/);
    expect(text + plotSvg(given)).not.toMatch(/NaN|Infinity|undefined/);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('a low chart does not give half of its rows to a small negative value', () => {
  const series = { labels: {}, timestamps: [0, 60_000], values: [-80, 1190] };
  expect(
    plotText([series], { height: 9 })
      .match(/\S+(?= ┤)/g)
      ?.at(-1),
  ).toBe('-500');
});

test('nothing to draw, or no room, is refused with advice', () => {
  expect(() => plotText([])).toThrow(/no finite value to draw. Check the selector/);
  expect(() => plotSvg([series({}, [Number.NaN])])).toThrow(/no finite value/);
  expect(() => plotSvg([SPIKED], { width: 80 })).toThrow(/width is 80, but must be .* from 320/);
});
