/** Writes a day of metrics, compacts, reopens, queries, and lists the blocks. */
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { open } from 'sediment-tsdb';

const SCRAPE_INTERVAL = 15_000;
const HOUR = 3_600_000;
const directory = process.argv[2] ?? mkdtempSync(join(tmpdir(), 'sediment-tour-'));
const end = Date.now();

/** Each host has counters, gauges that follow the time of day, and a constant. */
function seriesOf(host) {
  const labels = { job: 'web', region: host % 2 ? 'east' : 'west', host: `web-${host}` };
  const load = (time) => 1.2 + Math.sin((2 * Math.PI * time) / (24 * HOUR)) + Math.random() / 5;
  const requests = (status, rate) => ({
    labels: { __name__: 'http_requests_total', status, ...labels },
    next: (time, last) => last + Math.round(rate * load(time)),
  });
  return [
    requests('200', 900),
    requests('404', 20),
    requests('500', 0.4),
    { labels: { __name__: 'cpu_usage', ...labels }, next: (time) => Math.round(35 * load(time)) },
    { labels: { __name__: 'memory_limit_bytes', ...labels }, next: () => 8 * 2 ** 30 },
  ].map((series) => ({ ...series, value: 0, ref: undefined }));
}

async function timed(what, work) {
  const start = performance.now();
  const result = await work();
  console.log(`${what} in ${Math.round(performance.now() - start)} ms`);
  return result;
}

const fleet = Array.from({ length: 100 }, (_, host) => seriesOf(host)).flat();
let db = await open(directory);
await timed(`Wrote a day of ${fleet.length} series to ${directory}`, () => {
  const appender = db.appender();
  for (let time = end - 24 * HOUR; time < end; time += SCRAPE_INTERVAL) {
    const scrapedAt = time + Math.floor(3 * Math.random());
    for (const series of fleet) {
      series.value = series.next(time, series.value);
      series.ref = appender.append(series.labels, scrapedAt, series.value, series.ref);
    }
    appender.commit();
  }
});
await timed('Compacted', () => db.compact());
await db.close();
db = await timed('Reopened', () => open(directory));

const selector = 'cpu_usage{host=~"web-[0-2]"}';
console.log(`\n${selector}, last 6 hours:`);
for (const series of db.select(selector, { minTime: end - 6 * HOUR })) {
  const { values } = series.samples();
  const mean = values.reduce((sum, value) => sum + value) / values.length;
  console.log(`  ${series.labels.host}: ${values.length} samples, mean ${mean.toFixed(1)}%`);
}

const { blocks, head, samples } = db.stats();
const minuteOf = (time) => new Date(time).toISOString().slice(0, 16);
console.log(
  `\n${samples.toLocaleString('en')} samples, ${head.samples.toLocaleString('en')} in the head and the rest in blocks:`,
);
for (const block of blocks) {
  const range = `${minuteOf(block.minTime)} to ${minuteOf(block.maxTime)}`;
  const density = (block.bytes / block.samples).toFixed(2);
  console.log(`  ${block.ulid}  level ${block.level}  ${range}  ${density} bytes a sample`);
}
await db.close();
console.log(`\nLook inside: npx tsdb-cli inspect ${directory}`);
