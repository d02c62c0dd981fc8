import type { Correlated, Largest, Lines, Overview, Period } from '../../src/page/answers.js';
import { errorNotice } from './dom.js';

interface Answers {
  overview: Overview;
  largest: Largest;
  completions: string[];
  lines: Lines;
  correlated: Correlated;
}

const TOKEN_KEY = 'sediment-token';

/** The token is missing or wrong. */
export class Unauthorized extends Error {}

export function rememberToken(token: string): void {
  sessionStorage.setItem(TOKEN_KEY, token);
}

export async function ask<Route extends keyof Answers>(
  route: Route,
  parameters: Record<string, string> = {},
  signal?: AbortSignal,
): Promise<Answers[Route]> {
  const token = sessionStorage.getItem(TOKEN_KEY);
  if (token !== null && !/^[!-~]+$/.test(token)) throw new Unauthorized('That is not the token.');
  // A form has room for a selector that a URL does not.
  const response = await fetch(`page/${route}`, {
    method: 'POST',
    headers: token === null ? {} : { authorization: `Bearer ${token}` },
    body: new URLSearchParams(parameters),
    signal,
  }).catch(() => {
    throw new Error('The server does not answer. Check that it is still running.');
  });
  if (response.status === 401) throw new Unauthorized('That is not the token.');
  const answer: { data?: Answers[Route]; error?: string } = await response.json().catch(() => ({}));
  if (answer.data !== undefined) return answer.data;
  throw new Error(answer.error ?? `The server answered with status ${response.status}.`);
}

export function periodParameters(period: Period | undefined): Record<string, string> {
  return period ? { start: String(period.start / 1000), end: String(period.end / 1000) } : {};
}

/** Fills one part of the page from the server. A later load cancels an earlier one. */
export class Loader {
  private readonly target: HTMLElement;
  private controller = new AbortController();

  /** `target` is dimmed meanwhile, and by default is where a failure shows. */
  constructor(target: HTMLElement) {
    this.target = target;
  }

  async load<Answer>(
    request: (signal: AbortSignal) => Promise<Answer>,
    show: (answer: Answer) => void,
    fail: (error: unknown) => void = (error) => this.target.replaceChildren(errorNotice(error)),
  ): Promise<void> {
    this.cancel();
    const { signal } = this.controller;
    this.target.ariaBusy = 'true';
    try {
      const answer = await request(signal);
      if (!signal.aborted) show(answer);
    } catch (error) {
      if (!signal.aborted) fail(error);
    }
    if (!signal.aborted) this.target.ariaBusy = null;
  }

  cancel(): void {
    this.controller.abort();
    this.controller = new AbortController();
    this.target.ariaBusy = null;
  }
}
