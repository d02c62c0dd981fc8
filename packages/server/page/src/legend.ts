import { type DrawnLine, reachOf } from './chart.js';
import { button, byId, element, nameText } from './dom.js';
import { formatValue } from './format.js';

export interface LegendEvents {
  onToggle(index: number, isShown: boolean): void;
  onCorrelate(name: string): void;
}

/** A row for each line of the chart, with its value under the pointer. */
export class Legend {
  private readonly target = byId('legend');
  private readonly events: LegendEvents;
  private rows: { line: DrawnLine; reach: number; value: HTMLElement }[] = [];

  constructor(events: LegendEvents) {
    this.events = events;
  }

  show(lines: readonly DrawnLine[]): void {
    this.rows = lines.map((line) => ({
      line,
      reach: reachOf(line),
      value: element('span', 'value'),
    }));
    this.target.replaceChildren(...lines.map((line, index) => this.entry(line, index)));
    this.showValues(undefined);
  }

  /** With no time, the last value of each line. */
  showValues(time: number | undefined): void {
    for (const { line, reach, value } of this.rows) {
      const index = time === undefined ? line.times.length - 1 : nearest(line.times, time);
      const isNear = time === undefined || Math.abs(line.times[index] - time) <= reach / 2;
      const found = isNear ? line.values[index] : null;
      value.textContent = found === null ? '–' : formatValue(found);
      value.title = String(found ?? 'no finite value');
    }
  }

  private entry(line: DrawnLine, index: number): HTMLElement {
    const swatch = element('span', 'swatch');
    swatch.style.borderColor = line.color;
    const toggle = (): void => {
      name.ariaPressed = String(name.ariaPressed === 'false');
      this.events.onToggle(index, name.ariaPressed === 'true');
    };
    const name = button('item', toggle, nameText(line.name));
    if (line.isCompared) name.append(element('span', 'value muted', 'right axis'));
    name.ariaPressed = 'true';
    const correlate = button('link', () => this.events.onCorrelate(line.name), 'find correlated');
    return element('div', 'entry', swatch, name, this.rows[index].value, correlate);
  }
}

function nearest(times: readonly number[], time: number): number {
  const after = times.findIndex((each) => each >= time);
  if (after <= 0) return after === 0 ? 0 : times.length - 1;
  return times[after] - time < time - times[after - 1] ? after : after - 1;
}
