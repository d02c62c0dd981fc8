import type { Period } from '../../src/page/answers.js';

/** What the chart shows. It lives in the URL's fragment, so links and the back button work. */
export interface View {
  readonly selector: string;
  /** Absent for all time. */
  readonly period?: Period;
  /** The name of a series that is laid over the others, or the empty string. */
  readonly compared: string;
}

export function currentView(): View {
  const parameters = new URLSearchParams(location.hash.slice(1));
  const [start, end] = ['start', 'end'].map((name) =>
    Number.parseFloat(parameters.get(name) ?? ''),
  );
  return {
    selector: parameters.get('match') ?? '',
    period: start < end && Number.isFinite(end - start) ? { start, end } : undefined,
    compared: parameters.get('compared') ?? '',
  };
}

/** Adds a step to the browser's history. It raises no event. */
export function recordView({ selector, period, compared }: View): void {
  const fields = Object.entries({ match: selector, compared, ...period });
  const given = fields.map(([name, value]) => [name, String(value)]).filter(([, text]) => text);
  const fragment = `#${new URLSearchParams(given)}`;
  if (fragment !== (location.hash || '#')) history.pushState(null, '', fragment);
}
