import { checkKeys } from '@sediment-tsdb/db';
import {
  checkSize,
  PLOT_KEYS,
  type PlotOptions,
  type PlotSeries,
  type Point,
  prepareChart,
  shorten,
} from './chart.js';
import { timeTicks } from './time-axis.js';
import { valueAxis } from './value-axis.js';

const COLORS = [
  ...['#1f6fd0', '#e0700b', '#12915a', '#cf2e4a', '#8250c8'],
  ...['#0d9bab', '#8c5a3c', '#d65db1', '#5c6670', '#9a9a0c'],
];
const INK = '#1f2328';
const FAINT_INK = '#59636e';
const GRID = '#e6e9ed';
const AXIS = '#9aa4af';
const FONT = 'system-ui, -apple-system, Segoe UI, Helvetica, Arial, sans-serif';

const PADDING = 20;
const HEADER_HEIGHT = 68;
const TIME_AXIS_HEIGHT = 34;
const LEGEND_LINE_HEIGHT = 20;
const SWATCH_WIDTH = 24;
/** SVG cannot measure text, so this is a generous mean for 12-pixel type. */
const CHARACTER_WIDTH = 7;
const PIXELS_PER_TIME_TICK = 80;
const PIXELS_PER_VALUE_TICK = 36;

/** A line chart as a whole SVG file, with a time axis in UTC and a legend. */
export function plotSvg(series: Iterable<PlotSeries>, options: PlotOptions = {}): string {
  checkKeys('option', options, PLOT_KEYS);
  const width = checkSize('width', options.width ?? 960, 320, 20_000);
  const height = checkSize('height', options.height ?? 400, 160, 20_000);
  const chart = prepareChart(series, options);
  const top = HEADER_HEIGHT;
  const bottom = height - TIME_AXIS_HEIGHT;
  const axis = valueAxis(chart.min, chart.max, Math.max(2, (bottom - top) / PIXELS_PER_VALUE_TICK));
  const labelLength = Math.max(...axis.ticks.map(({ label }) => label.length));
  const left = PADDING + labelLength * CHARACTER_WIDTH + 8;
  const right = width - PADDING - 8;
  const toX = (time: number): number =>
    round(left + ((time - chart.from) / (chart.to - chart.from)) * (right - left));
  const toY = (value: number): number => round(bottom - axis.place(value) * (bottom - top));
  const fullHeight = height + chart.lines.length * LEGEND_LINE_HEIGHT + PADDING / 2;
  const characters = Math.floor((width - 2 * PADDING) / CHARACTER_WIDTH);

  const values = axis.ticks.flatMap(({ at, label }) => [
    `<path d="M${left} ${crisp(toY(at))}H${right}" stroke="${GRID}"/>`,
    text(left - 8, toY(at) + 4, label, 'text-anchor="end"'),
  ]);
  const tickCount = Math.max(2, (right - left) / PIXELS_PER_TIME_TICK);
  const times = timeTicks(chart.from, chart.to, tickCount).flatMap(({ at, label }) => [
    `<path d="M${crisp(toX(at))} ${top}V${bottom + 5}" stroke="${GRID}"/>`,
    text(toX(at), bottom + 19, label, 'text-anchor="middle"'),
  ]);
  const lines = chart.lines.flatMap(({ runs }, index) => {
    const place = ([time, value]: Point): string => `${toX(time)} ${toY(value)}`;
    const joined = runs
      .filter((run) => run.length > 1)
      .map((run) => `M${run.map(place).join(' ')}`);
    // With round caps, a line of no length is a dot.
    const dots = runs.filter((run) => run.length === 1).map(([point]) => `M${place(point)}h0`);
    const isDense = runs.reduce((count, run) => count + run.length, 0) > (right - left) / 2;
    return [
      ...(joined.length > 0 ? [stroke(joined.join(''), index, isDense ? 1 : 1.75)] : []),
      ...(dots.length > 0 ? [stroke(dots.join(''), index, 4)] : []),
    ];
  });
  const legend = chart.lines.flatMap(({ name, extremes }, index) => {
    const y = height + 12 + index * LEGEND_LINE_HEIGHT;
    const shown = shorten(name, Math.max(12, characters - extremes.length - 6));
    return [
      stroke(`M${PADDING + 1} ${y - 4}h${SWATCH_WIDTH - 10}`, index, 3),
      text(PADDING + SWATCH_WIDTH, y, shown, `fill="${INK}"`),
      text(right, y, extremes, 'text-anchor="end" xml:space="preserve"'),
    ];
  });
  const title = shorten(chart.title, Math.floor(characters * 0.72));
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${fullHeight}" ` +
      `viewBox="0 0 ${width} ${fullHeight}" role="img" font-family="${FONT}" font-size="12" ` +
      `fill="${FAINT_INK}">`,
    `<title>${escapeXml(`${title} ${chart.period}`.trim())}</title>`,
    `<rect width="${width}" height="${fullHeight}" rx="6" fill="#fff"/>`,
    text(PADDING, 30, title, `font-size="16" font-weight="600" fill="${INK}"`),
    text(PADDING, 49, chart.period),
    ...values,
    ...times,
    `<path d="M${left} ${crisp(bottom)}H${right}" stroke="${AXIS}"/>`,
    ...lines,
    ...legend,
    '</svg>\n',
  ].join('\n');
}

function stroke(path: string, index: number, width: number): string {
  const style = 'fill="none" stroke-linejoin="round" stroke-linecap="round"';
  return `<path d="${path}" stroke="${COLORS[index % COLORS.length]}" stroke-width="${width}" ${style}/>`;
}

function text(x: number, y: number, content: string, attributes?: string): string {
  const more = attributes === undefined ? '' : ` ${attributes}`;
  return `<text x="${round(x)}" y="${round(y)}"${more}>${escapeXml(content)}</text>`;
}

function escapeXml(content: string): string {
  return content.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

function round(coordinate: number): number {
  return Math.round(coordinate * 10) / 10;
}

/** A thin line is sharp only in the middle of a pixel. */
function crisp(coordinate: number): number {
  return Math.floor(coordinate) + 0.5;
}
