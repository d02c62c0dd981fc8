/**
 * The downsampled chunk of Thanos, encoding 255. It holds a chunk for each aggregate, in the order
 * count, sum, min, max, counter.
 *
 *   (length uvarint | encoding u8 | data) * 5
 *
 * The length counts the data alone. An absent aggregate has the length 0 and nothing after it.
 */
import { ByteReader, ByteWriter, TsdbError } from '@sediment-tsdb/bytes';
import { type Chunk, checkEncoding, damaged, Encoding } from './chunk.js';

/**
 * What a downsampled chunk knows of each window. `counter` has the resets within the chunk taken
 * out. It may open and close with a raw sample, so two of its samples can share a time.
 */
export type Aggregate = 'count' | 'sum' | 'min' | 'max' | 'counter';

/** In their stored order. */
export const AGGREGATES: readonly Aggregate[] = ['count', 'sum', 'min', 'max', 'counter'];

/** One aggregate of a downsampled chunk, as a view of its data, or `undefined` if it is absent. */
export function aggregateChunk(chunk: Chunk, aggregate: Aggregate): Chunk | undefined {
  if (chunk.encoding !== Encoding.downsampled) {
    throw new TsdbError(
      'INVALID_ARGUMENT',
      `a chunk of encoding ${chunk.encoding} has no aggregates`,
    );
  }
  const reader = new ByteReader(chunk.data);
  for (const stored of AGGREGATES) {
    const length = reader.uvarint();
    const part = length === 0 ? undefined : { encoding: reader.u8(), data: reader.bytes(length) };
    if (stored !== aggregate) continue;
    if (part?.encoding === Encoding.downsampled) throw damaged('an aggregate holds aggregates');
    if (part !== undefined) checkEncoding(part.encoding);
    return part;
  }
  throw new TsdbError(
    'INVALID_ARGUMENT',
    `"${aggregate}" is not an aggregate. Use one of ${AGGREGATES.join(', ')}.`,
  );
}

/** Joins a chunk for each aggregate into a downsampled chunk. */
export function joinAggregates(parts: Readonly<Partial<Record<Aggregate, Chunk>>>): Chunk {
  const writer = new ByteWriter();
  for (const aggregate of AGGREGATES) {
    const part = parts[aggregate];
    writer.uvarint(part?.data.length ?? 0);
    if (part === undefined) continue;
    if (part.encoding === Encoding.downsampled || part.data.length === 0) {
      throw new TsdbError('INVALID_ARGUMENT', `the ${aggregate} aggregate must be a plain chunk`);
    }
    writer.u8(part.encoding);
    writer.bytes(part.data);
  }
  return { encoding: Encoding.downsampled, data: writer.written().slice() };
}
