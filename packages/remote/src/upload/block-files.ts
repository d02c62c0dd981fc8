/**
 * A block as Thanos and Mimir keep it in a bucket.
 *
 *   <ulid>/chunks/000001 ...
 *   <ulid>/index
 *   <ulid>/meta.json          last: without it, readers take the block as unfinished
 *
 * They read no tombstones. meta.json gains a `thanos` object with the external labels, the
 * resolution and the files, sorted by path.
 */
import { join } from 'node:path';
import { type BlockMeta, resolutionOf } from '@sediment-tsdb/block';
import { encodeUtf8, TsdbError } from '@sediment-tsdb/bytes';
import { diskFileSystem as fs, type ReadableFile } from '@sediment-tsdb/fs';
import type { Labels } from '@sediment-tsdb/labels';
import type { Bucket, Content } from './bucket.js';
import { sourcesOf } from './plan-upload.js';

/** The paths of a block's index and chunk files within it, sorted. */
export function dataFiles(blockDirectory: string): string[] {
  const segments = fs.list(join(blockDirectory, 'chunks')).filter((name) => /^\d+$/.test(name));
  return [...segments.map((name) => `chunks/${name}`), 'index'];
}

/** Opens every file first, so that a compaction which removes the block meanwhile does no harm. */
export async function writeBlock(
  bucket: Bucket,
  blockDirectory: string,
  paths: readonly string[],
  meta: BlockMeta,
  labels: Labels,
  onWritten: (bytes: number) => void,
): Promise<void> {
  const files: ReadableFile[] = [];
  try {
    for (const path of paths) files.push(fs.open(join(blockDirectory, path)));
    for (const [i, path] of paths.entries()) {
      await bucket.write(`${meta.ulid}/${path}`, contentOf(files[i]), onWritten);
    }
    const listed = paths.map((path, i) => ({ rel_path: path, size_bytes: files[i].size }));
    const thanos = {
      ...(meta.thanos as object | undefined),
      version: 1,
      labels,
      downsample: { resolution: resolutionOf(meta) },
      source: 'sediment',
      files: [...listed, { rel_path: 'meta.json' }],
      upload_time: new Date().toISOString(),
    };
    // Thanos takes a block whose sources are all in another for a duplicate, even if it has none.
    const compaction = { ...meta.compaction, sources: sourcesOf(meta) };
    const bytes = encodeUtf8(
      `${JSON.stringify({ ...meta, compaction, thanos }, undefined, '\t')}\n`,
    );
    const content = {
      size: bytes.length,
      read: (offset: number, length: number) => bytes.subarray(offset, offset + length),
    };
    await bucket.write(`${meta.ulid}/meta.json`, content, () => undefined);
  } finally {
    for (const file of files) file.close();
  }
}

function contentOf(file: ReadableFile): Content {
  return {
    size: file.size,
    read(offset, length) {
      const bytes = file.read(offset, length);
      if (bytes.length === length) return bytes;
      throw new TsdbError('IO', 'the file shrank while it was being uploaded', { file: file.path });
    },
  };
}
