import type { BlockDetails, Contents, Overview, Period } from '../../src/page/answers.js';
import { button, byId, element, notice, press } from './dom.js';
import {
  DAY,
  formatBytes,
  formatCount,
  formatDuration,
  formatTime,
  HOUR,
  MINUTE,
} from './format.js';

export interface TimelineEvents {
  /** With nothing, the choice is undone. */
  onChoose(period: Period | undefined): void;
  onChart(period: Period): void;
}

type Part = Contents | BlockDetails;

const TICK_STEPS = [
  ...[1, 5, 15].map((count) => count * MINUTE),
  ...[1, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 7, 14, 30, 90].map((count) => count * DAY),
];
const PIXELS_PER_TICK = 110;

/** From the oldest sample to the newest, unless there are none. */
export function extentOf({ head, blocks }: Overview): Period | undefined {
  const parts = head ? [head, ...blocks] : blocks;
  if (parts.length === 0) return undefined;
  const start = Math.min(...parts.map((part) => part.start));
  return { start, end: Math.max(...parts.map((part) => part.end)) };
}

/** The head and the blocks over time, with a row for each level. */
export class Timeline {
  private readonly target = byId('timeline');
  private readonly details = byId('block-details');
  private readonly events: TimelineEvents;
  private overview: Overview | undefined;
  /** It outlives a refresh, for as long as that block does. */
  private chosenName: string | undefined;

  constructor(events: TimelineEvents) {
    this.events = events;
    // The ticks depend on the width.
    addEventListener('resize', () => this.overview && this.show(this.overview));
  }

  show(overview: Overview): void {
    this.overview = overview;
    const extent = extentOf(overview);
    this.details.replaceChildren();
    if (extent === undefined) {
      const advice = overview.isWritable ? ' Send some by remote write to api/v1/write.' : '';
      this.target.replaceChildren(notice(`There are no samples yet.${advice}`));
      return;
    }
    const rows = new Map<string, Part[]>(overview.head ? [['Head', [overview.head]]] : []);
    const byLevel = overview.blocks.toSorted(
      (a, b) => a.resolution - b.resolution || a.level - b.level,
    );
    for (const block of byLevel) {
      const step = block.resolution > 0 ? `, ${formatDuration(block.resolution)}` : '';
      const name = `Level ${block.level}${step}`;
      rows.set(name, [...(rows.get(name) ?? []), block]);
    }
    this.showDetails(undefined);
    this.target.replaceChildren(
      ...[...rows].map(([name, parts]) => row(name, this.track(parts, extent))),
      row('UTC', axis(extent, this.target.clientWidth)),
    );
  }

  private track(parts: readonly Part[], extent: Period): HTMLElement {
    const track = element('div', 'track');
    // Blocks that overlap go one below the other.
    const laneEnds: number[] = [];
    for (const part of parts.toSorted((a, b) => a.start - b.start)) {
      const free = laneEnds.findIndex((end) => end < part.start);
      const lane = free < 0 ? laneEnds.length : free;
      laneEnds[lane] = part.end;
      const bar = this.bar(part);
      bar.style.left = percent(part.start, extent);
      bar.style.width = percent(extent.start + part.end + 1 - part.start, extent);
      bar.style.setProperty('--lane', String(lane));
      track.append(bar);
    }
    track.style.setProperty('--lanes', String(laneEnds.length));
    return track;
  }

  private bar(part: Part): HTMLElement {
    const name = 'ulid' in part ? `Block ${part.ulid}` : 'Head';
    const choose = (): void => {
      const chosen = this.chosenName === name ? undefined : part;
      this.chosenName = chosen && name;
      press(this.target, chosen && bar);
      this.showDetails(chosen);
      this.events.onChoose(chosen);
    };
    const bar = button('ulid' in part ? 'block' : 'block head', choose);
    bar.title = name;
    bar.ariaPressed = String(name === this.chosenName);
    if ('ulid' in part) bar.style.setProperty('--level', String(part.level));
    if (name === this.chosenName) this.showDetails(part);
    return bar;
  }

  private showDetails(part: Part | undefined): void {
    if (part === undefined) {
      this.details.replaceChildren(element('p', 'muted', 'Choose a block to see its details.'));
      return;
    }
    const facts = Object.entries(factsOf(part)).map(([term, text]) =>
      element('div', '', element('dt', '', term), element('dd', '', text)),
    );
    const period = { start: part.start, end: part.end + 1 };
    const chart = button('link', () => this.events.onChart(period), 'chart this range');
    this.details.replaceChildren(element('dl', '', ...facts), chart);
  }
}

function factsOf(part: Part): Record<string, string> {
  const shared = {
    From: formatTime(part.start),
    Length: formatDuration(part.end + 1 - part.start),
    Series: formatCount(part.series),
    Samples: formatCount(part.samples),
  };
  if (!('ulid' in part))
    return { Part: 'Head', ...shared, 'Size with log': formatBytes(part.bytes) };
  return {
    Block: part.ulid,
    ...shared,
    Chunks: formatCount(part.chunks),
    Size: formatBytes(part.bytes),
    ...(part.samples > 0 && { 'Per sample': `${(part.bytes / part.samples).toFixed(2)} B` }),
    Level: String(part.level),
    Sources: formatCount(part.sources),
    ...(part.hints.length > 0 && { Hints: part.hints.join(', ') }),
  };
}

function row(name: string, content: HTMLElement): HTMLElement {
  return element('div', 'level', element('span', 'muted', name), content);
}

function axis(extent: Period, width: number): HTMLElement {
  const least = ((extent.end - extent.start) * PIXELS_PER_TICK) / Math.max(width, PIXELS_PER_TICK);
  const year = 365 * DAY;
  const step = TICK_STEPS.find((each) => each >= least) ?? Math.ceil(least / year) * year;
  const ticks = element('div', 'axis muted');
  // The last label needs room to its right.
  for (
    let time = Math.ceil(extent.start / step) * step;
    time < extent.end - 0.7 * least;
    time += step
  ) {
    const [day, clock = ''] = formatTime(time).split(' ');
    const tick = element('span', '', time % DAY === 0 ? day : clock.slice(0, 5));
    tick.style.left = percent(time, extent);
    ticks.append(tick);
  }
  return ticks;
}

function percent(time: number, { start, end }: Period): string {
  return `${(100 * (time - start)) / (end + 1 - start)}%`;
}
