import { advantage, neededAdvantage, type Results, type Row, verdict } from '../results.js';
import { formatRatio, formatSide, formatTarget } from './figures.js';
import { describeMachine } from './tables.js';

const WIDTH = 1080;
const MARGIN = 20;
const PLOT_LEFT = 560;
const PLOT_RIGHT = 900;
const TOP = 92;
const ROW_HEIGHT = 22;
const BAR_HEIGHT = 12;
const MAX_TICKS = 8;
const INK = '#1f2328';
const FAINT = '#656d76';
const COLORS = { met: '#1a7f64', missed: '#d1541c', 'no target': '#8c959f', 'no peer': '#8c959f' };

/** Draws how many times better Sediment is in each row, on a logarithmic axis, beside the target. */
export function drawChart(results: Results): string {
  const rows = results.rows.filter((row) => advantage(row) !== undefined);
  const powers = rows
    .flatMap((row) => [advantage(row) as number, row.target ? neededAdvantage(row.target) : 1])
    .map(Math.log2)
    .filter(Number.isFinite);
  const least = Math.floor(Math.min(-1, ...powers));
  const most = Math.ceil(Math.max(1, ...powers));
  const place = (ratio: number): number => {
    const share = Math.min(1, Math.max(0, (Math.log2(ratio) - least) / (most - least)));
    return Math.round(PLOT_LEFT + share * (PLOT_RIGHT - PLOT_LEFT));
  };
  const bottom = TOP + rows.length * ROW_HEIGHT;
  const height = bottom + 56;

  const grid: string[] = [];
  const step = Math.ceil((most - least) / MAX_TICKS);
  for (let power = Math.ceil(least / step) * step; power <= most; power += step) {
    const x = place(2 ** power);
    const label = power < 0 ? `1/${2 ** -power}` : `${2 ** power}×`;
    grid.push(line(x, TOP - 4, bottom, power === 0 ? FAINT : '#e4e8ec', 1));
    grid.push(text(x, TOP - 10, label, `fill="${FAINT}" text-anchor="middle"`));
  }
  const [hardware, versions] = describeMachine(results).split(/(?<=\.) (?=Node)/);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" ` +
      `viewBox="0 0 ${WIDTH} ${height}" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="${INK}">`,
    '<title>Benchmarks of Sediment</title>',
    `<rect width="${WIDTH}" height="${height}" fill="#fff"/>`,
    text(
      MARGIN,
      30,
      'How many times faster or smaller Sediment is',
      'font-size="17" font-weight="bold"',
    ),
    text(
      MARGIN,
      50,
      'Further right is better. The black mark is the target: green meets it, orange misses it, grey has none.',
      `fill="${FAINT}"`,
    ),
    ...grid,
    ...rows.flatMap((row, index) => drawRow(row, rows[index - 1], TOP + index * ROW_HEIGHT, place)),
    text(MARGIN, bottom + 26, hardware, `fill="${FAINT}"`),
    text(MARGIN, bottom + 42, versions ?? '', `fill="${FAINT}"`),
    '</svg>\n',
  ].join('\n');
}

function drawRow(
  row: Row,
  previous: Row | undefined,
  top: number,
  place: (ratio: number) => number,
): string[] {
  const [origin, end] = [place(1), place(advantage(row) as number)];
  const baseline = top + ROW_HEIGHT / 2 + 4;
  const color = COLORS[verdict(row)];
  const outcome = formatRatio(row) || formatSide(row.ours, row.unit);
  const against = row.other?.name ?? formatTarget(row);
  return [
    ...(row.title === previous?.title ? [] : [text(MARGIN, baseline, row.title, '')]),
    text(PLOT_LEFT - 12, baseline, against, `fill="${FAINT}" text-anchor="end"`),
    `<rect x="${Math.min(origin, end)}" y="${top + (ROW_HEIGHT - BAR_HEIGHT) / 2}" ` +
      `width="${Math.max(2, Math.abs(end - origin))}" height="${BAR_HEIGHT}" fill="${color}"/>`,
    ...(row.target
      ? [line(place(neededAdvantage(row.target)), top + 2, top + ROW_HEIGHT - 2, INK, 2)]
      : []),
    text(PLOT_RIGHT + 12, baseline, verdict(row) === 'missed' ? `${outcome}, missed` : outcome, ''),
  ];
}

function line(x: number, top: number, bottom: number, color: string, width: number): string {
  return `<path d="M${x} ${top}V${bottom}" stroke="${color}" stroke-width="${width}"/>`;
}

function text(x: number, y: number, content: string, attributes: string): string {
  const escaped = content.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<text x="${x}" y="${y}" ${attributes}>${escaped}</text>`;
}
