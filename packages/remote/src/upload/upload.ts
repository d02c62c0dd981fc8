import { resolve } from 'node:path';
import { type BlockMeta, externalLabelsOf } from '@sediment-tsdb/block';
import { type TaskOptions, TsdbError, throwIfAborted } from '@sediment-tsdb/bytes';
import { fromLabelList, type Labels, toLabelList } from '@sediment-tsdb/labels';
import { checkObject, flag, invalid } from '../arguments.js';
import { writeBlock } from './block-files.js';
import type { Bucket } from './bucket.js';
import { FolderBucket } from './folder-bucket.js';
import { findLocalBlocks } from './local-blocks.js';
import { type Decision, planUpload } from './plan-upload.js';
import { S3Bucket } from './s3-bucket.js';
import { resolveS3Location, type S3Options } from './s3-location.js';

export interface UploadOptions extends S3Options, TaskOptions {
  /** Thanos needs at least one, and Mimir none. They join or replace any that a block has. */
  readonly externalLabels?: Labels;
  /** Reads the bucket and writes nothing. Default: `false`. */
  readonly dryRun?: boolean;
}

/** What became of a block. On a dry run, `uploaded` means that it would be. */
export interface UploadedBlock extends Decision {
  readonly ulid: string;
  readonly bytes: number;
  readonly externalLabels: Labels;
}

const KEYS = [
  ...['endpoint', 'region', 'credentials', 'externalLabels', 'dryRun'],
  ...['signal', 'onProgress'],
];
const PARALLEL_READS = 8;

/**
 * Copies the blocks of a data directory that the destination lacks, oldest first, in the layout
 * that Thanos and Mimir read. `destination` is `s3://BUCKET/PREFIX` or a folder. It takes no lock,
 * changes nothing in the directory, and is safe to repeat.
 */
export async function upload(
  directory: string,
  destination: string,
  options: UploadOptions = {},
): Promise<UploadedBlock[]> {
  checkObject('the set of options', options, KEYS);
  const { externalLabels: given = {}, signal, onProgress } = options;
  checkObject('externalLabels', given);
  const added = Object.keys(given).length > 0 ? fromLabelList(toLabelList(given)) : {};
  const dryRun = flag('dryRun', options.dryRun, false);
  const bucket = openBucket(directory, destination, options);
  try {
    const stored = await readMetas(bucket, destination);
    const { found, damaged } = findLocalBlocks(resolve(directory));
    const plans = found.map((block) => {
      const labels = { ...externalLabelsOf(block.meta), ...added };
      const decision = planUpload({ ...block, labels }, stored);
      const thanos = { ...(block.meta.thanos as object | undefined), labels };
      if (decision.outcome === 'uploaded') stored.push({ ...block.meta, thanos });
      return { block, labels, decision };
    });

    const due = dryRun ? [] : plans.filter(({ decision }) => decision.outcome === 'uploaded');
    const total = due.reduce((sum, { block }) => sum + block.bytes, 0);
    let done = 0;
    for (const { block, labels } of due) {
      throwIfAborted(signal);
      await writeBlock(bucket, block.directory, block.paths, block.meta, labels, (bytes) => {
        done += bytes;
        onProgress?.({ stage: 'upload', done, total });
      });
    }
    return [
      ...plans.map(({ block: { meta, bytes }, labels, decision }) => {
        return { ulid: meta.ulid, bytes, externalLabels: labels, ...decision };
      }),
      ...damaged.map(({ ulid, error }): UploadedBlock => {
        return { ulid, bytes: 0, externalLabels: added, outcome: 'refused', note: error.message };
      }),
    ];
  } finally {
    bucket.close();
  }
}

function openBucket(directory: string, destination: string, options: UploadOptions): Bucket {
  if (typeof destination === 'string' && destination.startsWith('s3://')) {
    return new S3Bucket(resolveS3Location(destination, options, process.env), options.signal);
  }
  if (typeof destination !== 'string' || /^$|^[a-z][a-z\d+.-]+:\/\//i.test(destination)) {
    throw invalid('the destination', 's3://BUCKET/PREFIX or a folder');
  }
  if (resolve(destination) === resolve(directory)) {
    throw invalid('the destination', 'another folder than the data directory');
  }
  return new FolderBucket(resolve(destination), options.signal);
}

/** The finished blocks in the bucket. */
async function readMetas(bucket: Bucket, destination: string): Promise<BlockMeta[]> {
  const names = await bucket.listBlocks();
  const metas: BlockMeta[] = [];
  for (let i = 0; i < names.length; i += PARALLEL_READS) {
    const reads = names.slice(i, i + PARALLEL_READS).map(async (ulid) => {
      const text = await bucket.readText(`${ulid}/meta.json`);
      return text === undefined ? [] : [parseMeta(text, ulid, destination)];
    });
    // None may still be trying again when the bucket is closed.
    await Promise.allSettled(reads);
    metas.push(...(await Promise.all(reads)).flat());
  }
  return metas;
}

function parseMeta(text: string, ulid: string, destination: string): BlockMeta {
  let cause: unknown;
  try {
    const meta = JSON.parse(text);
    const sources = meta.compaction?.sources ?? [];
    if (typeof meta.minTime === 'number' && Array.isArray(sources)) {
      return { ...meta, ulid, stats: meta.stats ?? {}, compaction: { level: 1, sources } };
    }
  } catch (error) {
    cause = error;
  }
  const reason = 'this is not the meta.json of a block. Remove it, and upload again.';
  throw new TsdbError('CORRUPTION', reason, { file: `${destination}/${ulid}/meta.json`, cause });
}
