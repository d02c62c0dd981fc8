import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { type S3Server, startS3 } from '../testing/s3-server.js';
import { S3Bucket } from './s3-bucket.js';
import { resolveS3Location } from './s3-location.js';

const KEYS = { AWS_ACCESS_KEY_ID: 'id', AWS_SECRET_ACCESS_KEY: 'secret' };

async function write(server: S3Server, bytes: Buffer): Promise<number[]> {
  const bucket = new S3Bucket(resolveS3Location('s3://blocks', server.options, {}), undefined);
  const steps: number[] = [];
  const read = (offset: number, length: number) => bytes.subarray(offset, offset + length);
  try {
    await bucket.write('big', { size: bytes.length, read }, (count) => steps.push(count));
  } finally {
    bucket.close();
  }
  return steps;
}

test('a large file goes in parts, and only one that fails goes again', async () => {
  const server = await startS3();
  const bytes = randomBytes(2 ** 23 + 1000);
  server.fail = () => server.requests.length === 3 && 503;
  expect(await write(server, bytes)).toEqual([2 ** 23, 1000]);
  expect(server.requests.map((line) => line.split(' ')[0]).join()).toBe('POST,PUT,PUT,PUT,POST');
  expect((await server.read('big')).equals(bytes)).toBe(true);
});

test('an upload in parts that cannot finish is called off', async () => {
  const server = await startS3();
  server.fail = (request) => /partNumber=2/.test(request) && 403;
  await expect(write(server, Buffer.alloc(2 ** 23 + 1))).rejects.toThrow(/answered 403/);
  expect(server.requests.at(-1)).toMatch(/^DELETE \/blocks\/big\?uploadId=/);
});

test('a location comes from the options, and else from the environment', () => {
  const env = { ...KEYS, AWS_REGION: 'eu-west-1', AWS_SESSION_TOKEN: 'token' };
  expect(resolveS3Location('s3://b/x//y/', {}, env)).toEqual({
    name: 's3://b/x/y',
    bucketUrl: 'https://b.s3.eu-west-1.amazonaws.com/',
    prefix: 'x/y/',
    region: 'eu-west-1',
    credentials: { accessKeyId: 'id', secretAccessKey: 'secret', sessionToken: 'token' },
  });
  const local = { ...KEYS, AWS_ENDPOINT_URL: 'http://127.0.0.1:1/' };
  expect(resolveS3Location('s3://b', {}, local).bucketUrl).toBe('http://127.0.0.1:1/b/');
  const endpoint = 'http://127.0.0.1:2';
  expect(resolveS3Location('s3://b', { endpoint }, local).bucketUrl).toBe(`${endpoint}/b/`);
  expect(() => resolveS3Location('s3://b', {}, {})).toThrow(/AWS_ACCESS_KEY_ID/);
  expect(() => resolveS3Location('s3://b/../c', {}, KEYS)).toThrow(/destination/);
});
