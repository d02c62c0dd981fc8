/**
 * The counts of a histogram chunk, which are all that sets its two kinds apart.
 *
 *              first sample       later samples
 *   integer    varbit             the change of its change, varbit
 *   float      f64                XOR change
 *
 * An integer bucket is stored as its difference from the bucket before it on the same side.
 */
import type { BitReader, BitWriter } from '@sediment-tsdb/bytes';
import { floatOf, highBitsOf, lowBitsOf } from './float-bits.js';
import type { Histogram } from './histogram.js';
import { readSigned, readUnsigned, writeSigned, writeUnsigned } from './varbit.js';
import { XorValue } from './xor-value.js';

/** Some counts that each sample has, for writing or for reading. */
export interface CountColumns {
  write(writer: BitWriter, counts: readonly number[], isFirst: boolean): void;
  read(reader: BitReader, isFirst: boolean): number[];
  /** Writes the counts of a stale marker that is not the first sample. No reader uses them. */
  writeFiller(writer: BitWriter): void;
}

/** The columns of a chunk, in their stored order. The sum lies after the totals. */
export interface HistogramColumns {
  /** The count, and the count of the zero bucket. */
  readonly totals: CountColumns;
  readonly positive: CountColumns;
  readonly negative: CountColumns;
}

export function createColumns(
  kind: Histogram['kind'],
  positiveCount: number,
  negativeCount: number,
): HistogramColumns {
  const create = (length: number, areBuckets: boolean): CountColumns =>
    kind === 'integer' ? new IntegerColumns(length, areBuckets) : new FloatColumns(length);
  return {
    totals: create(2, false),
    positive: create(positiveCount, true),
    negative: create(negativeCount, true),
  };
}

class IntegerColumns implements CountColumns {
  private readonly areBuckets: boolean;
  private readonly values: Float64Array;
  private readonly deltas: Float64Array;

  constructor(length: number, areBuckets: boolean) {
    this.areBuckets = areBuckets;
    this.values = new Float64Array(length);
    this.deltas = new Float64Array(length);
  }

  write(writer: BitWriter, counts: readonly number[], isFirst: boolean): void {
    const { areBuckets, values, deltas } = this;
    for (let i = 0; i < values.length; i++) {
      const value = areBuckets && i > 0 ? counts[i] - counts[i - 1] : counts[i];
      if (!isFirst) {
        const delta = value - values[i];
        writeSigned(writer, delta - deltas[i]);
        deltas[i] = delta;
      } else if (areBuckets) {
        writeSigned(writer, value);
      } else {
        writeUnsigned(writer, value);
      }
      values[i] = value;
    }
  }

  read(reader: BitReader, isFirst: boolean): number[] {
    const { areBuckets, values, deltas } = this;
    const counts: number[] = [];
    for (let i = 0; i < values.length; i++) {
      if (isFirst) {
        values[i] = areBuckets ? readSigned(reader) : readUnsigned(reader);
      } else {
        deltas[i] += readSigned(reader);
        values[i] += deltas[i];
      }
      counts.push(areBuckets && i > 0 ? counts[i - 1] + values[i] : values[i]);
    }
    return counts;
  }

  writeFiller(writer: BitWriter): void {
    for (let i = 0; i < this.values.length; i++) writeSigned(writer, 0);
  }
}

class FloatColumns implements CountColumns {
  private readonly values: XorValue[];

  constructor(length: number) {
    this.values = Array.from({ length }, () => new XorValue());
  }

  write(writer: BitWriter, counts: readonly number[], isFirst: boolean): void {
    const { values } = this;
    for (let i = 0; i < values.length; i++) {
      const high = highBitsOf(counts[i]);
      const low = lowBitsOf(counts[i]);
      if (isFirst) values[i].writeWhole(writer, high, low);
      else values[i].write(writer, high, low);
    }
  }

  read(reader: BitReader, isFirst: boolean): number[] {
    const counts: number[] = [];
    for (const value of this.values) {
      if (isFirst) value.readWhole(reader);
      else value.read(reader);
      counts.push(floatOf(value.high, value.low));
    }
    return counts;
  }

  writeFiller(writer: BitWriter): void {
    for (const value of this.values) value.write(writer, 0, 0);
  }
}
