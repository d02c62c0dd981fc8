import { type Machine, median, type Results, type Side, verdict } from '../results.js';
import { formatRatio, formatSide, formatTarget, formatValue } from './figures.js';

const USAGE_HEADER = ['CPU', 'Peak memory'];

/** For a terminal: a heading for each row, a line for each of its sides, and the notes last. */
export function formatTable(results: Results): string {
  const notes = notesOf(results);
  const sidesOf = ({ ours, other, unit }: Results['rows'][number]): string[][] =>
    [ours, ...(other ? [other] : [])].map((side) => [
      `  ${side.name}`,
      formatSide(side, unit),
      String(side.runs.length),
      ...usageOf(side),
    ]);
  const header = ['', 'Median', 'Runs', ...USAGE_HEADER];
  const cells = [header, ...results.rows.flatMap(sidesOf)];
  const widths = header.map((_, column) => Math.max(...cells.map((line) => line[column].length)));
  const align = (line: string[]): string =>
    line
      .map((cell, column) => cell.padEnd(widths[column]))
      .join('   ')
      .trimEnd();

  const rows = results.rows.flatMap((row) => {
    const target = row.target && `target ${formatTarget(row)}`;
    const outcome = [formatRatio(row), target, verdict(row)].filter(Boolean).join(', ');
    const heading = `${row.title} [${notes.indexOf(row.note) + 1}]`;
    return [heading, ...sidesOf(row).map(align), `  => ${outcome}`, ''];
  });
  const footnotes = notes.map((note, index) => `[${index + 1}] ${note}`);
  return [align(header), ...rows, ...footnotes, '', describeMachine(results)].join('\n');
}

export function formatMarkdown(results: Results): string {
  const notes = notesOf(results);
  const header = ['Workload', 'Sediment', 'Against', 'Its figure', 'Ratio', 'Target', 'Result'];
  const columns = [...header, ...USAGE_HEADER, 'Runs', 'Note'];
  const rows = results.rows.map((row) => {
    const { ours, other, unit } = row;
    const sides = other?.runs.length ? [ours, other] : [ours];
    const usage = USAGE_HEADER.map((_, column) => sides.map((side) => usageOf(side)[column]));
    return [
      row.title,
      formatSide(ours, unit),
      other?.name ?? '',
      other ? formatSide(other, unit) : '',
      formatRatio(row),
      formatTarget(row),
      verdict(row) === 'missed' ? '**missed**' : verdict(row),
      ...usage.map((pair) => pair.filter(Boolean).join(' / ')),
      sides.map(({ runs }) => runs.length).join(' / '),
      String(notes.indexOf(row.note) + 1),
    ];
  });
  return [
    ...[columns, columns.map(() => '---'), ...rows].map((line) => `| ${line.join(' | ')} |`),
    '',
    ...notes.map((note, index) => `${index + 1}. ${note}`),
    '',
    describeMachine(results),
  ].join('\n');
}

export function describeMachine({ hardware, versions }: Machine): string {
  const programs = Object.entries(versions).map(([name, version]) => `${name} ${version}`);
  return `${hardware}. ${programs.join(', ')}.`;
}

function notesOf({ rows }: Results): string[] {
  return [...new Set(rows.map(({ note }) => note))];
}

function usageOf({ runs }: Side): string[] {
  const cpu = runs.flatMap(({ cpuSeconds }) => cpuSeconds ?? []);
  const peaks = runs.flatMap(({ peakBytes }) => peakBytes ?? []);
  return [
    cpu.length > 0 ? formatValue(median(cpu), 'seconds') : '',
    peaks.length > 0 ? formatValue(median(peaks), 'bytes') : '',
  ];
}
