import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { bucketBound } from '@sediment-tsdb/chunkenc';
import { open } from '@sediment-tsdb/db';
import { hasPeer, promtoolDump, temporaryFolder, writableCopy } from '@sediment-tsdb/harness';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  ask,
  commits,
  DELETION,
  exemplars,
  feed,
  lateRows,
  startServer,
} from '../test-data/every-kind.js';

const FIXTURE = join(import.meta.dirname, '..', 'test-data', 'every-kind');

/** A histogram as the HTTP API writes it: bucket rule 0 is open below, 1 above, and 3 closed. */
function apiHistogram(histogram) {
  const side = (spans, counts) => {
    let index = 0;
    const indexes = spans.flatMap(({ offset, length }) => {
      index += offset + length;
      return Array.from({ length }, (_, i) => index - length + i);
    });
    return indexes.map((at, i) => [
      bucketBound(histogram, at - 1),
      bucketBound(histogram, at),
      counts[i],
    ]);
  };
  const { count, sum, zeroThreshold, zeroCount } = histogram;
  const buckets = [
    ...side(histogram.negativeSpans, histogram.negativeCounts)
      .reverse()
      .map(([from, to, n]) => [1, -to, -from, n]),
    [3, -zeroThreshold, zeroThreshold, zeroCount],
    ...side(histogram.positiveSpans, histogram.positiveCounts).map((bucket) => [0, ...bucket]),
  ];
  return {
    count: String(count),
    sum: String(sum),
    buckets: buckets
      .filter((bucket) => bucket[3] > 0)
      .map(([rule, ...rest]) => [rule, ...rest.map(String)]),
  };
}

/** What Sediment reads, in the form of `ask`. */
async function read(directory) {
  const db = await open(directory, { readOnly: true });
  onTestFinished(() => db.close());
  const series = [...db.select()].map((each) => {
    const samples = each.samples();
    const result = { metric: each.labels };
    samples.timestamps.forEach((time, i) => {
      const histogram = samples.histograms?.[i];
      const key = histogram ? 'histograms' : 'values';
      result[key] ??= [];
      result[key].push([
        time / 1000,
        histogram ? apiHistogram(histogram) : String(samples.values[i]),
      ]);
    });
    return result;
  });
  const found = db.exemplars('gauge').map(({ labels, exemplars }) => ({
    seriesLabels: labels,
    exemplars: exemplars.map((each) => ({
      ...each,
      value: String(each.value),
      timestamp: each.timestamp / 1000,
    })),
  }));
  return { series, exemplars: found };
}

async function serve(directory) {
  const server = await startServer(directory);
  onTestFinished(() => server.stop());
  return server;
}

async function compact(directory) {
  const db = await open(directory);
  await db.compact({ all: true });
  await db.close();
}

test('a directory of Prometheus reads as its API answered, before and after compaction', async () => {
  const expected = JSON.parse(readFileSync(`${FIXTURE}.json`, 'utf8'));
  expect(await read(FIXTURE)).toEqual(expected);
  const copy = writableCopy(FIXTURE);
  await compact(copy);
  expect(await read(copy)).toEqual(expected);
});

describe.skipIf(!hasPeer('prometheus'))(
  'histograms, exemplars, late samples and a deletion',
  () => {
    test('what a real Prometheus is fed, Sediment reads', async () => {
      const server = await serve(temporaryFolder());
      await feed(server);
      const answers = await ask(server);
      expect(answers.series).toHaveLength(5);
      expect(await read(server.directory)).toEqual(answers);
      await server.stop();
      await compact(server.directory);
      expect((await ask(await serve(server.directory))).series).toEqual(answers.series);
    });

    test.each([false, true])(
      'what Sediment is fed, a real Prometheus reads (compacted: %s)',
      async (autoCompact) => {
        const directory = temporaryFolder();
        const db = await open(directory, { autoCompact });
        for (const rows of commits()) db.insert(rows);
        db.insert(lateRows());
        const app = db.appender();
        for (const exemplar of exemplars()) app.appendExemplar({ __name__: 'gauge' }, exemplar);
        app.setMetadata({ __name__: 'gauge' }, { type: 'gauge', help: 'A ramp.' });
        app.commit();
        const { match, ...range } = DELETION;
        await db.delete(match, range);
        if (autoCompact) await db.compact();
        const killed = writableCopy(directory);
        rmSync(join(killed, 'lock'));
        await db.close();

        const all = JSON.parse(readFileSync(`${FIXTURE}.json`, 'utf8'));
        expect(await read(directory)).toEqual(all);
        expect(promtoolDump(directory).match(/"gauge"/g)).toHaveLength(180 + lateRows().length);
        for (const folder of [killed, directory]) {
          const server = await serve(folder);
          expect(await ask(server)).toEqual(all);
          expect(server.warnings()).toEqual([]);
        }
      },
    );
  },
);
