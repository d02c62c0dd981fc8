import { isStaleMarker, type Samples } from '@sediment-tsdb/chunkenc';
import { open } from '@sediment-tsdb/db';
import type { Labels } from '@sediment-tsdb/labels';
import { type Dataset, scramble } from './dataset.js';

/** What PromQL can tell of some samples. Stale markers are not among them. */
export interface Totals {
  readonly samples: number;
  readonly sum: number;
}

/** Totals, and a hash of every sample's labels, time and bits that does not depend on their order. */
export interface Digest extends Totals {
  readonly hash: number;
  /** The totals of a store that drops NaN. */
  readonly numbers: Totals;
}

/** Sums in another order differ by far less than this. */
const SUM_TOLERANCE = 1e-9;

export class Digester implements Digest {
  samples = 0;
  sum = 0;
  hash = 0;
  readonly numbers: { samples: number; sum: number } = { samples: 0, sum: 0 };
  readonly #labelHashes = new Map<string, number>();

  add(labels: Labels, { timestamps, values }: Samples): void {
    const { length } = values;
    const bits = new Int32Array(values.buffer, values.byteOffset, 2 * length);
    const seed = this.#hashLabels(labels);
    let { hash } = this;
    let numbers = 0;
    let nans = 0;
    let sum = 0;
    for (let i = 0; i < length; i++) {
      const timeHash = scramble(seed ^ timestamps[i]) + ((timestamps[i] / 2 ** 32) | 0);
      hash = (hash + scramble(scramble(timeHash ^ bits[2 * i]) ^ bits[2 * i + 1])) | 0;
      if (!Number.isNaN(values[i])) {
        numbers++;
        sum += values[i];
      } else if (!isStaleMarker(values, i)) {
        nans++;
      }
    }
    this.hash = hash;
    this.samples += numbers + nans;
    this.sum += nans > 0 ? Number.NaN : sum;
    this.numbers.samples += numbers;
    this.numbers.sum += sum;
  }

  #hashLabels(labels: Labels): number {
    let hash = 0;
    for (const name in labels) {
      hash = (hash + scramble(31 * this.#hashText(name) + this.#hashText(labels[name]))) | 0;
    }
    return hash;
  }

  #hashText(text: string): number {
    let hash = this.#labelHashes.get(text);
    if (hash !== undefined) return hash;
    hash = text.length;
    for (let i = 0; i < text.length; i++) hash = scramble(hash + text.charCodeAt(i));
    this.#labelHashes.set(text, hash);
    return hash;
  }
}

/** The digest of a dataset's first scrapes, worked out with no storage code. */
export function digestDataset(dataset: Dataset, scrapes: number): Digest {
  const digester = new Digester();
  const samples = { timestamps: new Float64Array(scrapes), values: new Float64Array(scrapes) };
  for (let series = 0; series < dataset.series; series++) {
    for (let scrape = 0; scrape < scrapes; scrape++) {
      samples.timestamps[scrape] = dataset.time(series, scrape);
      samples.values[scrape] = dataset.value(series, scrape);
    }
    digester.add(dataset.labels(series), samples);
  }
  return digester;
}

export async function digestDirectory(directory: string, selector = '{}'): Promise<Digest> {
  const db = await open(directory, { readOnly: true });
  try {
    const digester = new Digester();
    for (const series of db.select(selector)) digester.add(series.labels, series.samples());
    return digester;
  } finally {
    await db.close();
  }
}

/** Fails the run unless both hold the same samples. Hashes are compared if both have one. */
export function checkSame(what: string, found: Totals | Digest, expected: Totals | Digest): void {
  const isSameHash = !('hash' in found && 'hash' in expected) || found.hash === expected.hash;
  if (found.samples !== expected.samples || !isClose(found.sum, expected.sum) || !isSameHash) {
    const [got, wanted] = [found, expected].map((totals) => JSON.stringify(totals));
    throw new Error(`${what} gave other samples than expected: ${got} instead of ${wanted}`);
  }
  if (expected.samples === 0) throw new Error(`${what} met no samples, so it measured nothing`);
}

/** For queries that are too slow on a peer to be asked again for their count. */
export function checkSameSum(what: string, found: number, expected: number): void {
  if (!isClose(found, expected))
    throw new Error(`${what} gave the sum ${found} instead of ${expected}`);
  if (expected === 0) throw new Error(`${what} met no samples, so it measured nothing`);
}

function isClose(found: number, expected: number): boolean {
  return String(found) === String(expected) || Math.abs(found / expected - 1) <= SUM_TOLERANCE;
}
