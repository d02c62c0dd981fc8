import type { Correlated, Period } from '../../src/page/answers.js';
import { ask, Loader, periodParameters } from './client.js';
import { button, byId, element, errorNotice, nameText, notice, press } from './dom.js';
import { formatDuration, plural } from './format.js';

/** The series that move most like one of the chart. Choosing one lays it over the chart. */
export class CorrelatedPanel {
  private readonly target = byId('correlated');
  private readonly loader = new Loader(this.target);
  private readonly onCompare: (name: string) => void;

  /** `onCompare` gets the empty string when no series is chosen any more. */
  constructor(onCompare: (name: string) => void) {
    this.onCompare = onCompare;
  }

  search(series: string, period: Period | undefined): void {
    const dismiss = (): void => {
      this.close();
      this.onCompare('');
    };
    const heading = element(
      'h3',
      '',
      'Correlated with',
      nameText(series),
      button('link', dismiss, 'close'),
    );
    const fill = (...body: HTMLElement[]): void => this.target.replaceChildren(heading, ...body);
    this.target.hidden = false;
    fill(notice('Comparing it with every series…'));
    void this.loader.load(
      (signal) => ask('correlated', { series, ...periodParameters(period) }, signal),
      (answer) => fill(...this.results(answer)),
      (error) => fill(errorNotice(error)),
    );
  }

  close(): void {
    this.loader.cancel();
    this.target.hidden = true;
  }

  private results({ matches, compared, step }: Correlated): HTMLElement[] {
    if (matches.length === 0) return [notice('No other series varies in this range.')];
    const rows = matches.map(({ name, correlation }) => {
      const choose = (): void => {
        const wasChosen = row.ariaPressed === 'true';
        press(this.target, wasChosen ? undefined : row);
        this.onCompare(wasChosen ? '' : name);
      };
      const score = `${correlation < 0 ? '−' : '+'}${Math.abs(correlation).toFixed(2)}`;
      const row = button('item', choose, element('span', 'value', score), nameText(name));
      row.ariaPressed = 'false';
      return row;
    });
    const summary = `Of ${plural(compared, 'series')}, in steps of ${formatDuration(step)}. Choose one to overlay it.`;
    return [element('p', 'caption muted', summary), ...rows];
  }
}
