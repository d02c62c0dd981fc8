import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Database, open } from '@sediment-tsdb/db';
import {
  corpusPath,
  hasCorpus,
  hasPeer,
  promtoolDump,
  temporaryFolder,
  treeDigest,
} from '@sediment-tsdb/harness';
import { expect, onTestFinished, test } from 'vitest';
import { startS3 } from '../testing/s3-server.js';
import { START, scrape } from '../testing/samples.js';
import { type UploadedBlock, upload } from './upload.js';

const externalLabels = { site: 'lab' };

/** Three blocks, with the database still open. */
async function makeBlocks(): Promise<{ db: Database; directory: string; ulids: string[] }> {
  const directory = temporaryFolder();
  const db = await open(directory, { autoCompact: false });
  onTestFinished(() => db.close());
  scrape(db, 0, 360);
  await db.flush();
  return { db, directory, ulids: db.stats().blocks.map(({ ulid }) => ulid) };
}

function outcomes(blocks: UploadedBlock[]): string {
  return blocks.map(({ outcome }) => outcome).join(' ');
}

test('blocks reach an S3 server oldest first, each with its meta.json last', async () => {
  const { directory, ulids } = await makeBlocks();
  const digest = treeDigest(directory);
  const s3 = await startS3();
  const options = { ...s3.options, externalLabels };
  expect(outcomes(await upload(directory, 's3://blocks/my tenant', options))).toBe(
    'uploaded uploaded uploaded',
  );
  const puts = () => s3.requests.filter((line) => line.startsWith('PUT'));
  const names = ['chunks/000001', 'index', 'meta.json'];
  expect(puts()).toEqual(
    ulids.flatMap((ulid) => names.map((name) => `PUT /blocks/my%20tenant/${ulid}/${name}`)),
  );
  const local = (name: string): Buffer => readFileSync(join(directory, ulids[0], name));
  const remote = (name: string): Promise<Buffer> => s3.read(`my tenant/${ulids[0]}/${name}`);
  for (const name of names.slice(0, 2)) expect(await remote(name)).toEqual(local(name));
  expect(JSON.parse(String(await remote('meta.json')))).toEqual({
    ...JSON.parse(String(local('meta.json'))),
    thanos: {
      version: 1,
      labels: externalLabels,
      downsample: { resolution: 0 },
      source: 'sediment',
      files: [
        { rel_path: 'chunks/000001', size_bytes: local('chunks/000001').length },
        { rel_path: 'index', size_bytes: local('index').length },
        { rel_path: 'meta.json' },
      ],
      upload_time: expect.stringMatching(/^\d{4}-.*Z$/),
    },
  });
  expect(outcomes(await upload(directory, 's3://blocks/my tenant', options))).toBe(
    'present present present',
  );
  expect([puts().length, treeDigest(directory)]).toEqual([9, digest]);
});

test('a failed upload leaves no meta.json, and the next one finishes it', async () => {
  const { directory, ulids } = await makeBlocks();
  const s3 = await startS3();
  s3.fail = (request) => request.endsWith(`${ulids[1]}/index`) && 403;
  await expect(upload(directory, 's3://blocks', s3.options)).rejects.toThrow(/403.*index/);
  await expect(s3.read(`${ulids[1]}/meta.json`)).rejects.toThrow(/404/);
  s3.fail = undefined;
  expect(outcomes(await upload(directory, 's3://blocks', s3.options))).toBe(
    'present uploaded uploaded',
  );
});

test('a wrong secret or bucket is named as the cause, and the secret is not shown', async () => {
  const { directory } = await makeBlocks();
  const { options } = await startS3();
  const credentials = { ...options.credentials, secretAccessKey: 'hunter2' };
  await expect(upload(directory, 's3://blocks', { ...options, credentials })).rejects.toThrow(
    /^(?!.*hunter2).*SignatureDoesNotMatch/,
  );
  await expect(upload(directory, 's3://other', options)).rejects.toThrow(/NoSuchBucket/);
});

test.skipIf(!hasPeer('promtool'))('promtool reads the same samples in a folder', async () => {
  const { directory } = await makeBlocks();
  const folder = join(temporaryFolder(), 'new', 'bucket');
  await upload(directory, folder, { externalLabels });
  expect(promtoolDump(folder).split('\n')).toHaveLength(3 * 360 + 1);
  expect(promtoolDump(folder)).toBe(promtoolDump(directory));
});

test('a dry run writes nothing', async () => {
  const { directory } = await makeBlocks();
  const folder = temporaryFolder();
  expect(outcomes(await upload(directory, folder, { dryRun: true }))).toMatch(/^uploaded/);
  expect(readdirSync(folder)).toEqual([]);
});

test('merging on either side does not make samples go twice', async () => {
  const { db, directory, ulids } = await makeBlocks();
  const [early, merged, parts] = [temporaryFolder(), temporaryFolder(), temporaryFolder()];
  await upload(directory, early);
  for (const ulid of ulids) await upload(join(directory, ulid), parts);
  await db.compact({ all: true });
  expect(outcomes(await upload(directory, early))).toBe('present');
  await upload(directory, merged);
  expect(outcomes(await upload(parts, merged))).toBe('present present present');
});

test('an overlap is pointed out, and other labels for the same block are refused', async () => {
  const { db, directory, ulids } = await makeBlocks();
  const folder = temporaryFolder();
  await upload(directory, folder, { externalLabels });
  expect(outcomes(await upload(directory, folder))).toBe('refused refused refused');
  db.insert({ metric: 'late', timestamp: START + 5, value: 1 });
  await db.flush();
  const blocks = await upload(directory, folder, { externalLabels });
  expect(blocks.filter(({ outcome }) => outcome === 'uploaded')).toMatchObject([
    { note: expect.stringContaining(`overlaps ${ulids[0]}`) },
  ]);
});

test('deleted samples are never uploaded, and a copy that has them is pointed out', async () => {
  const { db, directory } = await makeBlocks();
  const [before, after] = [temporaryFolder(), temporaryFolder()];
  await upload(directory, before);
  await db.delete('m', { maxTime: START + 10 });
  const blocks = await upload(directory, after);
  expect(outcomes(blocks)).toBe('refused uploaded uploaded');
  expect(blocks[0].note).toMatch(/deleted samples.*purge/);
  await db.purge();
  expect(outcomes(await upload(directory, after))).toBe('uploaded present present');
  expect((await upload(directory, before))[0].note).toMatch(/still has samples that were removed/);
});

test('a damaged block is left out, and a damaged meta.json in the bucket is named', async () => {
  const { db, directory, ulids } = await makeBlocks();
  await db.close();
  rmSync(join(directory, ulids[0], 'chunks', '000001'));
  const folder = temporaryFolder();
  expect(outcomes(await upload(directory, folder))).toBe('uploaded uploaded refused');
  mkdirSync(join(folder, ulids[0]));
  for (const text of ['', 'null', '{"minTime":1,"compaction":{"sources":7}}']) {
    writeFileSync(join(folder, ulids[0], 'meta.json'), text);
    await expect(upload(directory, folder)).rejects.toMatchObject({ code: 'CORRUPTION' });
  }
});

test.skipIf(!hasCorpus())("Thanos's own blocks keep their labels and resolution", async () => {
  const source = corpusPath('dirs', 'thanos-downsampled');
  const folder = temporaryFolder();
  const blocks = await upload(source, folder);
  expect(outcomes(blocks)).toBe('uploaded uploaded uploaded');
  for (const { ulid } of blocks) {
    const [given, written] = [source, folder].map(
      (root) => JSON.parse(readFileSync(join(root, ulid, 'meta.json'), 'utf8')).thanos,
    );
    expect(written).toMatchObject({ labels: given.labels, downsample: given.downsample });
  }
});

test('wrong destinations, options and precisions are refused', async () => {
  const directory = temporaryFolder();
  await expect(upload(directory, 'gs://blocks')).rejects.toThrow(/destination/);
  await expect(upload(directory, directory)).rejects.toThrow(/another folder/);
  await expect(upload(directory, temporaryFolder(), { labels: {} } as object)).rejects.toThrow(
    /unknown key "labels"/,
  );
  await (await open(directory, { precision: 'us' })).close();
  await expect(upload(directory, temporaryFolder())).rejects.toThrow(/milliseconds/);
});
