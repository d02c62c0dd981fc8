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

/** One line for each track that has periods, above an axis. */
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

  const lines = tracks.map(({ title, style, fill, periods: drawn }) => {
    const row = new Array<string>(cells).fill(' ');
    for (const { minTime, maxTime, label = '' } of drawn) {
      // However short a period is, it must show.
      const from = Math.min(cells - 1, cellOf(minTime));
      const length = Math.max(1, cellOf(maxTime) - from);
      row.splice(from, length, ...(fill?.repeat(length) ?? bracket(length, label)));
    }
    return title.padEnd(margin) + paint(style, row.join('').trimEnd());
  });
  const axis = drawAxis(cells, (cell) => timeText(start + ((end - start) * cell) / (cells - 1)));
  return ['', ...lines, ...axis.map((line) => ' '.repeat(margin) + paint('dim', line))];
}

function bracket(length: number, label: string): string {
  if (length === 1) return label.length === 1 ? label : '▪';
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
