import type { FileSystem } from '@sediment-tsdb/fs';
import { fromLabelList, type LabelList, type Labels } from '@sediment-tsdb/labels';
import { decodeSeries, RecordType } from '@sediment-tsdb/wal';
import { Inspection } from '../inspection.js';
import { LogWalk } from './log-walk.js';

/** The labels of the series in a log, which is read when they are first asked for. */
export class LoggedLabels {
  private readonly inspection: Inspection;
  private readonly directory: string | undefined;
  private series: Map<number, LabelList> | undefined;

  constructor(fs: FileSystem, directory: string | undefined) {
    // This log is only consulted: damage in it shows as a series that has no labels.
    this.inspection = new Inspection({ fs, onDamage: () => undefined });
    this.directory = directory;
  }

  get(ref: number): Labels | undefined {
    this.series ??= this.read();
    const labels = this.series.get(ref);
    return labels && fromLabelList(labels);
  }

  private read(): Map<number, LabelList> {
    const series = new Map<number, LabelList>();
    if (this.directory === undefined) return series;
    const walk = new LogWalk(this.inspection, this.directory);
    for (const file of walk.files) {
      for (const { type, bytes } of walk.records(file)) {
        if (type !== RecordType.series) continue;
        this.inspection.attempt(() => decodeSeries(bytes, (ref, list) => series.set(ref, list)));
      }
    }
    return series;
  }
}
