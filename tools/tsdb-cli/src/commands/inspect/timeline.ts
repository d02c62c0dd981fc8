import type { Period } from '@sediment-tsdb/inspect';
import { paint, type Style } from '../../terminal.js';

export interface Track {
  readonly title: string;
  readonly style: Style;
  /** What to fill the periods with. Without it each is drawn as a bracket around its label. */
  readonly fill?: string;
  readonly periods: readonly (Period & { readonly label?: string })[];
}

const TICK_SPACING = 20;
const MAX_LANES = 4;
/** Stands for blocks that are too short or too many for their labels. */
const CROWD = '▪';

/** The tracks that have periods, above an axis. Labelled periods that overlap go on lines apart. */
export function drawTimeline(
  all: readonly Track[],
  width: number,
  timeText: (time: number) => string,
): string[] {
  const tracks = all.filter(({ periods }) => periods.length > 0);
  if (tracks.length === 0) return [];
  const periods = tracks.flatMap((track) => track.periods);
  const start = periods.reduce((least, { minTime }) => Math.min(least, minTime), Infinity);
  const end = periods.reduce((most, { maxTime }) => Math.max(most, maxTime), start + 1);
  const margin = Math.max(...tracks.map(({ title }) => title.length)) + 2;
  const cells = Math.max(TICK_SPACING, width - margin);
  const cellOf = (time: number): number =>
    Math.round(((time - start) / (end - start)) * cells) || 0;

  const drawLane = (lane: Track['periods'], fill: string | undefined): string => {
    let row = '';
    for (const { minTime, maxTime, label = '' } of lane) {
      // However short a period is, it must show.
      const from = Math.min(cells - 1, cellOf(minTime));
      const to = Math.max(from + 1, cellOf(maxTime));
      row = row.padEnd(from);
      const length = to - row.length;
      if (length > 0) row += fill?.repeat(length) ?? bracket(length, label);
      else row = row.slice(0, from) + (fill ?? CROWD) + row.slice(from + 1);
    }
    return row;
  };
  const lines = tracks.flatMap(({ title, style, fill, periods: drawn }) =>
    intoLanes(drawn, fill ? 1 : MAX_LANES).map(
      (lane, at) => (at === 0 ? title : '').padEnd(margin) + paint(style, drawLane(lane, fill)),
    ),
  );
  const axis = drawAxis(cells, (cell) => timeText(start + ((end - start) * cell) / (cells - 1)));
  return ['', ...lines, ...axis.map((line) => ' '.repeat(margin) + paint('dim', line))];
}

/** Each period goes in the first lane that is free, or else in the last. */
function intoLanes(periods: Track['periods'], most: number): Track['periods'][] {
  const lanes: Track['periods'][number][][] = [];
  for (const period of periods.toSorted((a, b) => a.minTime - b.minTime)) {
    const free = lanes.findIndex((lane) => lane[lane.length - 1].maxTime <= period.minTime);
    const at = free >= 0 ? free : Math.min(lanes.length, most - 1);
    lanes[at] ??= [];
    lanes[at].push(period);
  }
  return lanes;
}

function bracket(length: number, label: string): string {
  if (length === 1) return label.length === 1 ? label : CROWD;
  const inside = length - 2;
  const text = label.length <= inside ? label : '';
  return `├${text.padStart((inside + text.length) >> 1, '─').padEnd(inside, '─')}┤`;
}

function drawAxis(cells: number, textAt: (cell: number) => string): [string, string] {
  // The outer labels lie wholly on one side of their ticks, which takes half a label more.
  const steps = Math.max(1, Math.floor(cells / (1.4 * TICK_SPACING)));
  let rule = '';
  let labels = '';
  for (let step = 0; step <= steps; step++) {
    const cell = Math.round((step * (cells - 1)) / steps);
    const text = textAt(cell);
    const isLast = step === steps;
    rule = rule.padEnd(cell, '─') + (step === 0 ? '┌' : isLast ? '┐' : '┬');
    const from = isLast ? cells - text.length : cell - (text.length >> 1);
    labels = step === 0 ? text : `${labels} `.padEnd(from) + text;
  }
  return [rule, labels];
}
