/** The entry point of the worker thread. It does one job at a time. */
import { parentPort } from 'node:worker_threads';
import { runTask } from '@sediment-tsdb/bytes';
import { diskFileSystem } from '@sediment-tsdb/fs';
import { performJob } from './jobs/job.js';
import { type FromWorker, packError, type ToWorker } from './jobs/messages.js';

const send = (message: FromWorker): void => parentPort?.postMessage(message);
let current: AbortController | undefined;

parentPort?.on('message', (message: ToWorker) => {
  if (message === 'abort') {
    current?.abort();
    return;
  }
  current = new AbortController();
  runTask(performJob({ fs: diskFileSystem }, message), {
    signal: current.signal,
    onProgress: (progress) => send({ kind: 'progress', progress }),
  }).then(
    (blocks) => send({ kind: 'done', blocks }),
    (error) => send({ kind: 'failed', error: packError(error) }),
  );
});
send({ kind: 'ready' });
