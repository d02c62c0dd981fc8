import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { open } from '@sediment-tsdb/main';
import { serve } from '@sediment-tsdb/server';
import type { Command } from 'commander';
import { checkDirectory, LOGGING } from '../database.js';
import { addExamples, commaList, wholeNumber, wrongCall } from '../flags.js';
import { print } from '../output.js';
import { printable, printNote } from '../terminal.js';
import { duration } from '../time-flags.js';

interface Flags {
  readonly listen: string;
  readonly writable?: boolean;
  readonly tokenFile?: string;
  readonly allowUnauthenticated?: boolean;
  readonly allowHost?: string[];
  readonly refresh?: number;
  readonly maxBodyBytes?: number;
  readonly maxDecompressedBytes?: number;
  readonly maxConcurrency?: number;
  readonly maxReadSamples?: number;
  readonly clientTimeout?: number;
  readonly requestTimeout?: number;
  readonly retention?: number;
  readonly retentionSize?: string;
  readonly outOfOrderWindow?: number;
  readonly maxHeadSeries?: number;
}

const TOKEN_VARIABLE = 'SEDIMENT_TOKEN';
const STOP_SIGNALS = ['SIGINT', 'SIGTERM'] as const;

export function define(command: Command): void {
  const addCount = (flag: string, help: string): Command =>
    command.option(`${flag} <n>`, help, wholeNumber(flag, 1));
  const addDuration = (flag: string, help: string): Command =>
    command.option(`${flag} <duration>`, help, duration(flag));

  command
    .description(
      'Serve a page to look at, remote read, and the series and label routes of Prometheus. ' +
        'Unless it is writable it takes no lock, and follows a program that writes to the directory.',
    )
    .argument('<directory>', 'a data directory, or one block')
    .option('--listen <host:port>', 'where to listen; port 0 takes a free one', '127.0.0.1:9201')
    .option('--writable', 'receive remote write; creates the directory if need be')
    .option('--token-file <path>', `holds the token that clients must send (or ${TOKEN_VARIABLE})`)
    .option('--allow-unauthenticated', 'answer other machines although there is no token')
    .option('--allow-host <names>', 'the names that clients may call this server by', commaList);
  addDuration('--refresh', 'how often to look for changes, unless writable (default: 10s)');
  addCount('--max-body-bytes', 'of a request as it is sent (default: 16 MiB)');
  addCount('--max-decompressed-bytes', 'of a request once decompressed (default: 32 MiB)');
  addCount('--max-concurrency', 'reads served at once, and writes (default: 16)');
  addCount('--max-read-samples', 'of a remote read that is not streamed (default: 20 million)');
  addDuration('--client-timeout', 'to send a body, or to go without reading (default: 30s)');
  addDuration('--request-timeout', 'of a request in all (default: 5m)');
  addDuration('--retention', 'if writable, the age at which blocks are removed');
  command.option('--retention-size <size>', 'if writable, how much to keep, such as 10GB');
  addDuration('--out-of-order-window', 'if writable, how late a sample may be');
  addCount('--max-head-series', 'if writable, new series are refused from this many on');
  command.action(run);
  addExamples(
    command,
    'serve ./data',
    'serve ./data --writable --retention 90d',
    'serve ./data --listen 0.0.0.0:9201 --token-file ./token --allow-host metrics.internal',
  );
}

async function run(directory: string, flags: Flags): Promise<void> {
  const { listen, tokenFile, allowHost, ...others } = flags;
  const { retention, retentionSize, outOfOrderWindow, maxHeadSeries, ...options } = others;
  const writing = { retention, retentionSize, outOfOrderWindow, maxHeadSeries };
  const [given] = Object.entries(writing).find(([, value]) => value !== undefined) ?? [];
  if (given !== undefined && !flags.writable) {
    throw wrongCall(`--${given.replace(/[A-Z]/g, '-$&').toLowerCase()} needs --writable`);
  }
  const address = parseAddress(listen);
  const token =
    tokenFile === undefined ? process.env[TOKEN_VARIABLE] : readFileSync(tokenFile, 'utf8').trim();

  const stop = stopSignal();
  const stopped = once(stop, 'abort');
  const server = await serve(directory, {
    ...options,
    ...address,
    token,
    allowedHosts: allowHost,
    logger: LOGGING.logger,
    async open(path, openOptions) {
      if (!flags.writable) checkDirectory(path);
      return open(path, { signal: stop, ...openOptions, ...writing });
    },
  }).catch((error) => (stop.aborted ? undefined : Promise.reject(error)));
  if (server === undefined) return;

  const mode = flags.writable ? 'writable' : 'read-only';
  print(`Serving ${printable(directory)} (${mode}) at ${server.url}/`);
  await stopped;
  printNote('Stopping. A second signal ends it at once.');
  await server.close();
}

/** Being told to stop is how a server ends, so unlike other commands it then exits with 0. */
function stopSignal(): AbortSignal {
  const controller = new AbortController();
  const stop = (): void => {
    for (const name of STOP_SIGNALS) process.off(name, stop);
    controller.abort();
  };
  for (const name of STOP_SIGNALS) process.on(name, stop);
  return controller.signal;
}

function parseAddress(text: string): { host: string | undefined; port: number } {
  const [, address, name, port] = /^(?:\[([^\]]+)\]:|([^:]*):)?(\d+)$/.exec(text) ?? [];
  if (port === undefined) {
    throw wrongCall(
      `--listen takes HOST:PORT, such as 127.0.0.1:9201, not ${JSON.stringify(text)}`,
    );
  }
  return { host: address ?? (name || undefined), port: Number(port) };
}
