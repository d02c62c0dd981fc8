import { isStaleMarker, type Samples } from '@sediment-tsdb/chunkenc';
import type { LabelList } from '@sediment-tsdb/labels';

export const EXPORT_FORMATS = [
  'csv',
  'jsonl',
  'openmetrics',
  'parquet',
  'dump',
  'dump-openmetrics',
  'seriesjson',
] as const;
/** The last three are the text of promtool's `dump` and `dump-openmetrics`. */
export type ExportFormat = (typeof EXPORT_FORMATS)[number];

/** One output format. It is given each series, and then that series' samples in slices. */
export interface FormatWriter {
  /** Whether `take` has something. */
  readonly hasChunks: boolean;
  startSeries(labels: LabelList): void;
  /** Returns how many of the samples from `start` to before `end` it wrote. */
  write(samples: Samples, start: number, end: number): number;
  /** The bytes that are ready. With `last`, all that remain, and the end of the file. */
  take(last: boolean): Uint8Array[];
  /** Offers back a chunk from `take`, to be filled again. */
  recycle?(chunk: Uint8Array): void;
}

const LOSSES = {
  histograms: 'native histogram samples were left out',
  'histogram-layouts': 'native histogram samples were printed as text that cannot be imported',
  'stale-markers': 'stale markers were left out',
  'stale-markers-as-nan': 'stale markers were printed as NaN',
  'start-times': 'samples lost their start time',
  unnamed: 'samples of series with no metric name were left out',
  'distant-times': 'samples outside the years 0 to 9999 were left out',
} as const;

/** Something that a format could not carry. */
export interface Loss {
  readonly kind: keyof typeof LOSSES;
  /** In samples. */
  readonly count: number;
  readonly message: string;
}

export class LossTally {
  private readonly counts = new Map<Loss['kind'], number>();

  add(kind: Loss['kind'], count = 1): void {
    this.counts.set(kind, (this.counts.get(kind) ?? 0) + count);
  }

  /** For a format of plain numbers: whether it can write a sample. Counts whatever is lost. */
  admits({ values, histograms, startTimes }: Samples, index: number, keepsStale: boolean): boolean {
    if (Number.isNaN(values[index])) {
      const stale = isStaleMarker(values, index);
      if (histograms?.[index] !== undefined || (stale && !keepsStale)) {
        this.add(stale ? 'stale-markers' : 'histograms');
        return false;
      }
      if (stale) this.add('stale-markers-as-nan');
    }
    if (startTimes !== undefined && startTimes[index] !== 0) this.add('start-times');
    return true;
  }

  list(): Loss[] {
    return [...this.counts].map(([kind, count]) => ({
      kind,
      count,
      message: `${count} ${LOSSES[kind]}. The jsonl format carries everything.`,
    }));
  }
}
