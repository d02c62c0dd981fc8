import type { Block } from '@sediment-tsdb/block';
import { type Interval, SampleBuffer, sortSamples } from '@sediment-tsdb/chunkenc';
import { type LabelList, type Matcher, matchesAll } from '@sediment-tsdb/labels';
import { type LabelCursor, LabelMerge } from '../label-merge.js';
import { Field, Summaries } from '../summaries.js';
import { ALL_TIME, labelsOf, readSamples } from './block-samples.js';
import type { RollupBlock } from './rollup-block.js';
import { RollupCursor, type RollupRequest } from './rollup-cursor.js';

/** Series in label order. Each one's rows are valid until the next is taken. */
export type SummarySource = Iterable<readonly [LabelList, Summaries]>;

/** The samples that a deletion covers. */
export interface Deletion {
  readonly matchers: readonly Matcher[];
  readonly range: Interval;
}

type Reading = Pick<RollupRequest, 'excluded' | 'scale'>;

/** Summarises raw blocks as a query would see them: without deleted samples, and without repeats. */
export function* summarizeRaw(
  blocks: readonly Block[],
  stepMs: number,
  { excluded, scale }: Reading,
): SummarySource {
  const merge = new LabelMerge(blocks.map((block) => new BlockCursor(block)));
  const samples = new SampleBuffer();
  const steps = new Summaries();
  while (merge.advance()) {
    if (excluded.some((matchers) => matchesAll(matchers, merge.labels))) continue;
    samples.truncate(0);
    for (const { block, id } of merge.current) readSamples(block, id, ALL_TIME, samples);
    sortSamples(samples);
    const { timestamps, values, histograms, length } = samples;
    steps.clear();
    steps.addSamples(
      { timestamps: timestamps.subarray(0, length), values, histograms },
      scale.fromMs(stepMs),
    );
    yield [merge.labels, steps];
  }
}

/** Combines roll-ups into steps of `stepMs`, leaving out the rows that a deletion touches. */
export function* combineRollups(
  blocks: readonly RollupBlock[],
  stepMs: number,
  reading: Reading,
  deletion?: Deletion,
): SummarySource {
  const request = {
    excluded: reading.excluded,
    scale: reading.scale,
    selectors: [[]],
    range: ALL_TIME,
  };
  const merge = new LabelMerge(blocks.map((block) => new RollupCursor(block, request)));
  const parts = new Summaries();
  const steps = new Summaries();
  while (merge.advance()) {
    parts.clear();
    for (const cursor of merge.current) cursor.read(parts);
    if (deletion !== undefined && matchesAll(deletion.matchers, merge.labels)) {
      parts.filter(0, (row) => !touches(parts, row, deletion.range));
    }
    steps.combineFrom(parts, reading.scale.fromMs(stepMs));
    yield [merge.labels, steps];
  }
}

/** Whether the deletion would take any row of the block. */
export function isTouched(
  block: RollupBlock,
  { matchers, range }: Deletion,
  { scale }: Reading,
): boolean {
  if (block.meta.minTime > range.maxTime || block.meta.maxTime <= range.minTime) return false;
  const cursor = new RollupCursor(block, {
    selectors: [matchers],
    excluded: [],
    range: { minTime: -Infinity, maxTime: range.maxTime },
    fields: [Field.lastTime],
    scale,
  });
  const parts = new Summaries();
  while (parts.length === 0 && cursor.advance()) {
    cursor.read(parts);
    parts.filter(0, (row) => touches(parts, row, range));
  }
  return parts.length > 0;
}

function touches(parts: Summaries, row: number, { minTime, maxTime }: Interval): boolean {
  return parts.get(row, Field.firstTime) <= maxTime && parts.get(row, Field.lastTime) >= minTime;
}

class BlockCursor implements LabelCursor {
  labels: LabelList = [];
  id = 0;
  readonly block: Block;
  private readonly ids: Uint32Array;
  private position = 0;

  constructor(block: Block) {
    this.block = block;
    this.ids = block.select([]);
  }

  advance(): boolean {
    if (this.position === this.ids.length) return false;
    this.id = this.ids[this.position++];
    this.labels = labelsOf(this.block, this.id);
    return true;
  }
}
