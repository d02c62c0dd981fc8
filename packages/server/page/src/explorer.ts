import type { Lines, Period } from '../../src/page/answers.js';
import { Chart, type DrawnLine, themeValue } from './chart.js';
import { ask, Loader, periodParameters } from './client.js';
import { CorrelatedPanel } from './correlated-panel.js';
import { button, byId, errorNotice, notice } from './dom.js';
import { DAY, formatPeriod, formatTime, HOUR } from './format.js';
import { Legend } from './legend.js';
import { SelectorBox } from './selector-box.js';
import { currentView, recordView, type View } from './view.js';

const RANGES = { '1h': HOUR, '6h': 6 * HOUR, '1d': DAY, '7d': 7 * DAY, All: Infinity };
const MIN_POINTS = 200;

/** The selector box, the chart and what hangs on them. */
export class Explorer {
  private readonly status = byId('chart-status');
  private readonly caption = byId('chart-caption');
  private readonly loader = new Loader(byId('chart'));
  private readonly box = new SelectorBox((selector) => this.select(selector));
  private readonly panel = new CorrelatedPanel((compared) => this.change({ compared }));
  private readonly chart = new Chart(byId('chart'), {
    onZoom: (period) => this.change({ period }),
    onPoint: (time) => this.point(time),
  });
  private readonly legend = new Legend({
    onToggle: (index, isShown) => this.chart.showLine(index, isShown),
    onCorrelate: (name) => this.panel.search(name, currentView().period),
  });
  private readonly rangeButtons = new Map<number, HTMLElement>();
  private restingCaption = '';

  /** Ranges end at the newest sample, since a directory may be years old. */
  constructor(findNewestTime: () => Promise<number>) {
    for (const [name, length] of Object.entries(RANGES)) {
      const choose = async (): Promise<void> => {
        const end = await findNewestTime();
        this.change({ period: length === Infinity ? undefined : { start: end - length, end } });
      };
      this.rangeButtons.set(length, button('', choose, name));
    }
    byId('ranges').append(...this.rangeButtons.values());
    addEventListener('popstate', () => this.load());
    matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => this.load());
  }

  select(selector: string): void {
    this.panel.close();
    this.change({ selector, compared: '' });
  }

  change(changes: Partial<View>): void {
    recordView({ ...currentView(), ...changes });
    this.load();
    byId('query').scrollIntoView({ block: 'nearest' });
  }

  /** Draws what the URL asks for. */
  load(): void {
    const { selector, period, compared } = currentView();
    this.box.show(selector);
    const shownLength = period ? period.end - period.start : Infinity;
    for (const [length, each] of this.rangeButtons)
      each.ariaPressed = String(length === shownLength);
    if (selector === '') {
      this.loader.cancel();
      this.showInstead(notice('Type a selector, or choose a metric below.'));
      return;
    }
    const points = String(Math.max(MIN_POINTS, this.chart.width));
    const common = { points, ...periodParameters(period) };
    void this.loader.load(
      (signal) =>
        Promise.all([
          ask('lines', { match: selector, ...common }, signal),
          compared ? ask('lines', { series: compared, ...common }, signal) : undefined,
        ]),
      ([main, overlay]) => this.draw(main, overlay, period),
      (error) => this.showInstead(errorNotice(error)),
    );
  }

  private draw(main: Lines, overlay: Lines | undefined, period: Period | undefined): void {
    if (main.lines.length === 0) {
      const where = period ? ` from ${formatPeriod(period)}. Try a longer range` : '';
      this.showInstead(notice(`No series matches with values to draw${where}.`));
      return;
    }
    const colors = themeValue('--series').split(/\s+/);
    const lines: DrawnLine[] = [
      ...main.lines.map((line, i) => ({
        ...line,
        color: colors[i % colors.length],
        isCompared: false,
      })),
      ...(overlay?.lines ?? []).map((line) => ({
        ...line,
        color: themeValue('--text'),
        isCompared: true,
      })),
    ];
    const start = Math.min(...lines.map(({ times }) => times[0]));
    const end = Math.max(...lines.map(({ times }) => times[times.length - 1]));
    this.restingCaption = [
      formatPeriod(period ?? { start, end }),
      ...(main.hasMore ? [`only the first ${main.lines.length} series are drawn`] : []),
      'drag to zoom, double-click to see all',
    ].join(' · ');
    this.status.replaceChildren();
    this.legend.show(lines);
    this.chart.draw(lines, period);
    this.point(undefined);
  }

  private showInstead(message: HTMLElement): void {
    this.chart.clear();
    this.legend.show([]);
    this.panel.close();
    this.caption.textContent = '';
    this.status.replaceChildren(message);
  }

  private point(time: number | undefined): void {
    this.legend.showValues(time);
    this.caption.textContent = time === undefined ? this.restingCaption : `${formatTime(time)} UTC`;
  }
}
