import { type Database, open } from '@sediment-tsdb/db';
import { hasPeer, peerPath } from '@sediment-tsdb/harness';
import { type Browser, chromium, type Page } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { FLEET_START, writeFleet } from '../testing/sample-fleet.js';
import { newDatabase, startServer } from '../testing/servers.js';
import type { Lines } from './answers.js';

const HOURS = 12;
const MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>';

let fleet: Database;
beforeAll(async () => {
  fleet = await open(undefined, { autoCompact: false });
  await writeFleet(fleet, HOURS);
});
afterAll(() => fleet.close());

async function linesOf(url: string, parameters: Record<string, string>): Promise<Lines> {
  const response = await fetch(`${url}/page/lines?${new URLSearchParams(parameters)}`);
  return ((await response.json()) as { data: Lines }).data;
}

test('a line is thinned, and keeps a spike of one sample', async () => {
  const { url } = await startServer(fleet);
  const { lines } = await linesOf(url, { match: 'cpu_usage_percent{host="web-4"}', points: '20' });
  expect(lines[0].values.length).toBeLessThanOrEqual(20);
  expect(lines[0].times[lines[0].values.indexOf(99)]).toBe(FLEET_START + 15 * HOURS * 60_000);
  expect(await linesOf(url, { match: '{}' })).toMatchObject({
    hasMore: true,
    lines: { length: 20 },
  });
});

test('a name stands for one series, although others have its labels and more', async () => {
  const db = await newDatabase({ precision: 'us' });
  db.insert(
    [{}, { job: 'a' }].map((labels) => ({ metric: 'up', labels, timestamp: 1500, value: 1 })),
  );
  const { lines } = await linesOf((await startServer(db)).url, { series: 'up' });
  expect(lines).toMatchObject([{ name: 'up', times: [1.5] }]);
});

describe.skipIf(!hasPeer('chromium'))('in Chromium', () => {
  let browser: Browser;
  beforeAll(async () => {
    const args = ['--disable-gpu', '--disable-quic'];
    browser = await chromium.launch({ executablePath: peerPath('chromium'), args });
  });
  afterAll(() => browser.close());

  /** The test fails if the page throws, breaks its policy, or asks another server for anything. */
  async function visit(url: string): Promise<Page> {
    const page = await browser.newPage();
    const faults: string[] = [];
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (message) => {
      if (!message.text().startsWith('Failed to load resource')) faults.push(message.text());
    });
    page.on('request', (request) => {
      if (new URL(request.url()).origin !== new URL(url).origin) faults.push(request.url());
    });
    onTestFinished(async () => {
      await page.context().close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    return page;
  }

  function textsOf(page: Page, selector: string): ReturnType<typeof expect.poll<string[]>> {
    return expect.poll(() => page.locator(selector).allTextContents(), { timeout: 30_000 });
  }

  async function draw(page: Page, selector: string): Promise<void> {
    await page.getByRole('combobox').fill(selector);
    await page.keyboard.press('Enter');
  }

  test('it shows the blocks by level, their details, and the largest metrics and labels', async () => {
    const page = await visit((await startServer(fleet, { pathPrefix: '/tsdb' })).url);
    await textsOf(page, '.level > .muted:first-child').toEqual([
      'Head',
      'Level 1',
      'Level 2',
      'UTC',
    ]);
    const [{ ulid, samples }] = fleet.stats().blocks;
    await page.getByTitle(ulid).click();
    await textsOf(page, '#block-details dd').toEqual(
      expect.arrayContaining([ulid, samples.toLocaleString('en')]),
    );
    await textsOf(page, '#metrics .item:first-child span').toEqual([
      'requests_per_second',
      '',
      '40',
    ]);
    await textsOf(page, '#labels .item:first-child span').toEqual(['route', '', '5']);
    await page.getByRole('button', { name: 'queue_depth' }).click();
    await textsOf(page, '#legend .name').toHaveLength(8);
  });

  test('a selector is completed, drawn, zoomed into and correlated', async () => {
    const page = await visit((await startServer(fleet)).url);
    const box = page.getByRole('combobox');
    for (const [typed, options] of [
      ['cpu', ['cpu_usage_percent']],
      ['{', ['host']],
      ['2', ['web-2']],
    ] as const) {
      await box.pressSequentially(typed);
      await textsOf(page, '[role=option]').toEqual(options);
      await box.press('ArrowDown');
      await box.press('Enter');
    }
    const name = 'cpu_usage_percent{host="web-2"}';
    expect(await box.inputValue()).toBe(name);
    await box.press('Enter');
    await textsOf(page, '#legend .name').toEqual([name]);

    const { x = 0, y = 0, width = 0 } = (await page.locator('.u-over').boundingBox()) ?? {};
    await page.mouse.move(x + 0.52 * width, y + 50);
    await page.mouse.down();
    await page.mouse.move(x + 0.72 * width, y + 50, { steps: 3 });
    await page.mouse.up();
    await page.mouse.move(0, 0);
    await textsOf(page, '#chart-caption').toEqual([expect.stringMatching(/ 06:1.* to .* 08:3/)]);

    await page.getByRole('button', { name: 'find correlated' }).click();
    await textsOf(page, '#correlated .item').toContainEqual(
      expect.stringMatching(/^−(1.00|0.99)memory_free.*web-2/),
    );
    await page.locator('#correlated .item').first().click();
    await textsOf(page, '#legend .name').toEqual([name, expect.stringContaining('web-2')]);
    await page.goBack();
    await textsOf(page, '#legend .name').toEqual([name]);
    await page.locator('.u-over').dblclick();
    await page.mouse.move(0, 0);
    await textsOf(page, '#chart-caption').toEqual([
      expect.stringMatching(/ 00:00:00 to .* 11:59:00/),
    ]);
  });

  test('labels that look like HTML are only ever text', async () => {
    const db = await newDatabase();
    for (let time = 0; time < 20; time++) {
      const labelSets = [{ __name__: MARKUP }, { __name__: 'plain', [MARKUP]: MARKUP }];
      db.insert(labelSets.map((labels) => ({ labels, timestamp: time * 1000, value: time })));
    }
    const page = await visit((await startServer(db)).url);
    await textsOf(page, '.ranking .name').toEqual([MARKUP, 'plain', MARKUP]);
    await page.getByRole('combobox').fill('plain{');
    for (const _ of ['name', 'value']) await page.getByRole('option', { name: MARKUP }).click();
    await page.keyboard.press('Enter');
    const quoted = JSON.stringify(MARKUP);
    await textsOf(page, '#legend .name').toEqual([`plain{${quoted}=${quoted}}`]);
    await page.getByRole('button', { name: 'find correlated' }).click();
    await textsOf(page, '#correlated .item .name').toEqual([`{__name__=${quoted}}`]);
    await draw(page, MARKUP);
    await textsOf(page, '[role=alert]').toEqual([expect.stringContaining('expected')]);
    expect([await page.locator('main img, main b').count(), await page.title()]).toEqual([
      0,
      'Sediment',
    ]);
    // The browser logs this refusal, which is no fault of the page.
    page.removeAllListeners('console');
    await expect(page.evaluate('document.body.innerHTML = "<b>x</b>"')).rejects.toThrow(
      'TrustedHTML',
    );
  });

  test('it asks for the token, says when there is nothing, and says when the server is gone', async () => {
    const server = await startServer(await newDatabase(), { token: 'secret' });
    const page = await visit(server.url);
    await page.getByLabel('Token').fill('wrong');
    await page.keyboard.press('Enter');
    await textsOf(page, '[role=alert]').toEqual(['That is not the token.']);
    await page.getByLabel('Token').fill('secret');
    await page.keyboard.press('Enter');
    await textsOf(page, '#timeline').toEqual(['There are no samples yet.']);
    await page.reload();
    await draw(page, 'absent');
    await textsOf(page, '#chart-status').toEqual([expect.stringContaining('No series matches')]);
    await page.route('**/page/*', (route) => route.abort());
    await draw(page, 'other');
    await textsOf(page, '[role=alert]').toEqual([expect.stringContaining('does not answer')]);
  });

  test('it follows the colour scheme', async () => {
    const page = await visit((await startServer(fleet)).url);
    const background = (): Promise<string> =>
      page.evaluate('getComputedStyle(document.body).backgroundColor');
    const light = await background();
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await background()).not.toBe(light);
  });
});
