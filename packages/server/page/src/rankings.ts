import type { Period, Ranked } from '../../src/page/answers.js';
import { ask, Loader, periodParameters } from './client.js';
import { button, byId, element, errorNotice, nameText, notice } from './dom.js';
import { formatCount, plural } from './format.js';

/** The metrics with the most series, and the labels with the most values. */
export class Rankings {
  private readonly metrics = byId('metrics');
  private readonly labels = byId('labels');
  private readonly loader = new Loader(this.metrics);
  private readonly onSelect: (selector: string) => void;

  constructor(onSelect: (selector: string) => void) {
    this.onSelect = onSelect;
  }

  /** With no period, of all time. */
  load(period: Period | undefined): void {
    const fillBoth = (make: () => HTMLElement): void => {
      for (const list of [this.metrics, this.labels]) list.replaceChildren(make());
    };
    if (!this.metrics.hasChildNodes()) fillBoth(() => notice('Counting…'));
    const scope = period ? " in the chosen block's range" : '';
    void this.loader.load(
      (signal) => ask('largest', periodParameters(period), signal),
      ({ series, metrics, labels }) => {
        byId('metrics-scope').textContent = `of ${plural(series, 'series')}${scope}`;
        byId('labels-scope').textContent = `by distinct values${scope}`;
        this.metrics.replaceChildren(...this.rows(metrics, 'No metrics.'));
        this.labels.replaceChildren(...this.rows(labels, 'No labels.'));
      },
      (error) => fillBoth(() => errorNotice(error)),
    );
  }

  private rows(ranked: readonly Ranked[], ifEmpty: string): HTMLElement[] {
    if (ranked.length === 0) return [notice(ifEmpty)];
    return ranked.map(({ name, count, selector }) => {
      const bar = element('span', 'bar');
      bar.style.width = `${(100 * count) / ranked[0].count}%`;
      const value = element('span', 'value', formatCount(count));
      return button('item', () => this.onSelect(selector), nameText(name), bar, value);
    });
  }
}
