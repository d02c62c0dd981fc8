/**
 * Looks into a Prometheus snapshot or data directory, and changes no byte of it.
 *
 *   curl -X POST localhost:9090/api/v1/admin/tsdb/snapshot     needs --web.enable-admin-api
 *   node analyze-snapshot.js data/snapshots/NAME [SELECTOR OF ONE SERIES]
 */
import { open } from 'sediment-tsdb';
import { aggregate, correlate, plotText, thin } from 'sediment-tsdb/analytics';
import { formatLabels, toLabelList } from 'sediment-tsdb/labels';

const [directory, target = 'go_memstats_heap_alloc_bytes{job="prometheus"}'] =
  process.argv.slice(2);
if (directory === undefined) {
  console.error('Usage: node analyze-snapshot.js DIRECTORY [SELECTOR OF ONE SERIES]');
  process.exit(2);
}

const db = await open(directory, { readOnly: true });
try {
  console.log('The metrics with the most samples:');
  const totals = Array.from(
    aggregate(db, '{}', { operation: 'count', step: '1d', by: ['__name__'] }),
    ({ labels, values }) => [labels.__name__, values.reduce((sum, count) => sum + count)],
  );
  for (const [name, count] of totals.sort((a, b) => b[1] - a[1]).slice(0, 5)) {
    console.log(`${String(count).padStart(10)}  ${name}`);
  }

  console.log(`\nWhat moves with ${target}:`);
  const { matches } = await correlate(db, target, { limit: 5 });
  for (const { correlation, labels } of matches) {
    console.log(`${correlation.toFixed(3).padStart(10)}  ${formatLabels(toLabelList(labels))}`);
  }

  console.log(`\n${plotText(thin(db, target, { points: 320 }))}`);
} finally {
  await db.close();
}
