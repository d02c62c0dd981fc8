import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { hasPeer, peerPath, runProgram, temporaryFolder } from '@sediment-tsdb/harness';
import { rolldown } from 'rolldown';
import { expect, test } from 'vitest';
import { every, openForTest, write } from './testing/databases.js';

const FLAGS = [
  ...['--headless', '--no-sandbox', '--disable-gpu', '--no-first-run'],
  ...['--disable-background-networking', '--host-resolver-rules=MAP * ~NOTFOUND'],
];

/** Runs in the page. */
const DECODE = `
  const samples = new chunkenc.SampleBuffer();
  for (const { encoding, data } of CHUNKS) {
    chunkenc.decodeChunk({ encoding, data: Uint8Array.from(data) }, samples);
  }
  const { timestamps, values, histograms } = samples.toSamples();
  const bits = [...new Uint32Array(values.buffer)];
  document.body.textContent = btoa(JSON.stringify({ timestamps: [...timestamps], bits, histograms }));
`;

test.skipIf(!hasPeer('chromium'))(
  'a browser decodes the chunks of a query bit for bit',
  async () => {
    const db = await openForTest();
    write(
      db,
      'm',
      every(15_001, 300, (i) => Math.sin(i) * 1e9),
    );
    const timestamp = 5_000_000;
    db.insert([
      { metric: 'm', timestamp, stale: true },
      { metric: 'm', timestamp: timestamp + 1, value: -0, startTime: 7 },
      {
        metric: 'm',
        timestamp: timestamp + 2,
        histogram: { count: 3, sum: 2, positiveCounts: [1, 2] },
      },
    ]);
    const [series] = db.select('m', { minTime: 20_000 });
    const chunks = series.chunks().map(({ encoding, data }) => ({ encoding, data: [...data] }));
    expect(new Set(chunks.map(({ encoding }) => encoding)).size).toBeGreaterThanOrEqual(3);

    const input = createRequire(import.meta.url).resolve('@sediment-tsdb/chunkenc');
    const bundle = await rolldown({
      input,
      platform: 'browser',
      transform: { define: { 'import.meta': '{}' } },
    });
    const [{ code, imports }] = (await bundle.generate({ format: 'iife', name: 'chunkenc' }))
      .output;
    await bundle.close();
    expect(imports).toEqual([]);

    const folder = temporaryFolder();
    const page = join(folder, 'page.html');
    writeFileSync(
      join(folder, 'page.js'),
      `${code}\nconst CHUNKS = ${JSON.stringify(chunks)};${DECODE}`,
    );
    writeFileSync(page, '<meta charset="utf-8"><body><script src="page.js"></script></body>');
    const profile = `--user-data-dir=${join(folder, 'profile')}`;
    const { stdout } = runProgram(peerPath('chromium'), [
      ...FLAGS,
      profile,
      '--dump-dom',
      pathToFileURL(page).href,
    ]);

    const { timestamps, values, histograms } = series.samples();
    const bits = [...new Uint32Array(values.buffer)];
    const [, shown = ''] = /<body>([\w+/=]*)/.exec(stdout) ?? [];
    expect(atob(shown)).toBe(JSON.stringify({ timestamps: [...timestamps], bits, histograms }));
  },
);
