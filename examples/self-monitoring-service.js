/**
 * An HTTP service that keeps the history of its own metrics, with no Prometheus beside it.
 *
 *   npm install sediment-tsdb prom-client
 *   node self-monitoring-service.js [DIRECTORY] [PORT] [INTERVAL]
 *
 * Ask it for /work a few times, then look at /history.svg or /history.svg?match=nodejs_heap_size_used_bytes.
 */
import { createServer } from 'node:http';
import { Counter, collectDefaultMetrics, register } from 'prom-client';
import { open, TsdbError } from 'sediment-tsdb';
import { exposeStats, plotSvg, recordRegistry, thin } from 'sediment-tsdb/analytics';

const [directory = './data', port = '8080', interval = '5s'] = process.argv.slice(2);

const db = await open(directory, { retention: '15d' });
collectDefaultMetrics();
exposeStats(db, register);
const recorder = recordRegistry(db, register, { interval });

const jobs = new Counter({ name: 'jobs_total', help: 'Jobs done.' });

/** The content type and the body of an answer, if the path is known. */
async function answer({ pathname, searchParams }) {
  if (pathname === '/metrics') return [register.contentType, await register.metrics()];
  if (pathname === '/history.svg') {
    const lastHour = { minTime: Date.now() - 3_600_000 };
    const series = thin(db, searchParams.get('match') ?? 'jobs_total', lastHour);
    return ['image/svg+xml', plotSvg(series)];
  }
  if (pathname !== '/work') return undefined;
  jobs.inc();
  return ['text/plain', 'done\n'];
}

const server = createServer(async (request, response) => {
  try {
    const found = await answer(new URL(request.url, 'http://localhost'));
    const [type, body] = found ?? ['text/plain', 'Try /work, /metrics or /history.svg\n'];
    response.writeHead(found ? 200 : 404, { 'content-type': type }).end(body);
  } catch (error) {
    const status = error instanceof TsdbError && error.code.startsWith('INVALID') ? 400 : 500;
    response.writeHead(status, { 'content-type': 'text/plain' }).end(`${error.message}\n`);
  }
});
server.listen(Number(port), '127.0.0.1', () => {
  console.log(`Listening at http://127.0.0.1:${server.address().port}/`);
});

for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, async () => {
    server.close();
    await recorder.stop();
    await db.close();
  });
}
