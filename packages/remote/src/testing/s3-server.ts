import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import { temporaryFolder } from '@sediment-tsdb/harness';
import { onTestFinished } from 'vitest';
import type { S3Options } from '../upload/s3-location.js';

interface Context {
  readonly method: string;
  readonly url: string;
  status: number;
}

export interface S3Server {
  readonly options: Required<S3Options>;
  /** Such as `PUT /blocks/key`. */
  readonly requests: string[];
  /** Gives the status with which to fail a request, if it is to fail. */
  fail: ((request: string) => number | false) | undefined;
  read(key: string): Promise<Buffer>;
}

/** Starts S3rver, which checks signatures, with the bucket `blocks`. */
export async function startS3(): Promise<S3Server> {
  const S3rver = createRequire(import.meta.url)('@20minutes/s3rver');
  const s3rver = new S3rver({
    address: '127.0.0.1',
    port: 0,
    silent: true,
    directory: temporaryFolder(),
    configureBuckets: [{ name: 'blocks' }],
  });
  s3rver.middleware.unshift(async (context: Context, next: () => Promise<void>) => {
    const request = `${context.method} ${context.url}`;
    server.requests.push(request);
    const status = server.fail?.(request);
    if (status) context.status = status;
    else await next();
  });
  const { port }: AddressInfo = await s3rver.run();
  onTestFinished(() => s3rver.close());
  const endpoint = `http://127.0.0.1:${port}`;
  const credentials = { accessKeyId: 'S3RVER', secretAccessKey: 'S3RVER' };
  const server: S3Server = {
    options: { endpoint, region: 'us-east-1', credentials },
    requests: [],
    fail: undefined,
    async read(key) {
      const answer = await fetch(`${endpoint}/blocks/${key}`, { headers: { connection: 'close' } });
      if (!answer.ok) throw new Error(`${key}: ${answer.status}`);
      return Buffer.from(await answer.arrayBuffer());
    },
  };
  return server;
}
