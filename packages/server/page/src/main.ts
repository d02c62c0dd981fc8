import type { Overview } from '../../src/page/answers.js';
import { ask, rememberToken, Unauthorized } from './client.js';
import { byId, errorNotice } from './dom.js';
import { Explorer } from './explorer.js';
import { formatBytes, plural, SECOND } from './format.js';
import { Rankings } from './rankings.js';
import { extentOf, Timeline } from './timeline.js';

const REFRESH_MS = 15 * SECOND;

/** The last one shown. */
let overview: Overview | undefined;

const explorer = new Explorer(async () => {
  await refresh();
  return (overview && extentOf(overview)?.end) ?? Date.now();
});
const rankings = new Rankings((selector) => explorer.select(selector));
const timeline = new Timeline({
  onChoose: (period) => rankings.load(period),
  onChart: (period) => explorer.change({ period }),
});

byId('sign-in').addEventListener('submit', async (event) => {
  event.preventDefault();
  rememberToken(byId<HTMLInputElement>('token').value.trim());
  await refresh();
  byId('sign-in-status').replaceChildren(overview ? '' : errorNotice('That is not the token.'));
});
setInterval(() => {
  if (!document.hidden && byId('sign-in').hidden) void refresh();
}, REFRESH_MS);
void refresh();

async function refresh(): Promise<void> {
  try {
    show(await ask('overview'));
  } catch (error) {
    if (error instanceof Unauthorized) askForToken();
    else byId('problems').replaceChildren(errorNotice(error));
  }
}

function show(next: Overview): void {
  const previous = overview;
  overview = next;
  byId('problems').replaceChildren(...next.problems.map(errorNotice));
  if (JSON.stringify(next) === JSON.stringify(previous)) return;

  byId('sign-in').hidden = true;
  byId('main').hidden = byId('mode').hidden = false;
  byId('mode').textContent = next.isWritable ? 'writable' : 'read-only';
  byId('totals').textContent = [
    plural(next.samples, 'sample'),
    plural(next.blocks.length, 'block'),
    formatBytes(next.bytes),
  ].join(' · ');
  timeline.show(next);
  // Counting reads every series, which is too much to repeat unasked.
  if (previous !== undefined && previous.samples > 0) return;
  rankings.load(undefined);
  explorer.load();
}

function askForToken(): void {
  overview = undefined;
  byId('main').hidden = true;
  byId('sign-in').hidden = false;
  byId('token').focus();
}
