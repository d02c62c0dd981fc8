/**
 * The request of remote write 2.0, before compression.
 *
 *   request:  4 symbol string* | 5 series*
 *   series:   1 labels ref* | 2 sample* | 3 histogram* | 4 exemplar* | 5 metadata
 *   exemplar: 1 labels ref* | 2 value double | 3 time int64
 *   metadata: 1 type enum | 3 help ref | 4 unit ref
 *
 * A ref is the position of a symbol. Labels are refs in pairs, and symbol 0 is the empty string.
 */
import { TsdbError } from '@sediment-tsdb/bytes';
import { SampleBuffer } from '@sediment-tsdb/chunkenc';
import type { Metadata } from '@sediment-tsdb/db';
import {
  METRIC_TYPES,
  MessageReader,
  readHistogram,
  readSample,
  type WireExemplar,
  type WireMetadata,
  WireType,
} from '@sediment-tsdb/remote';
import type { IncomingSeries } from './incoming-series.js';
import { MAX_KEY_BYTES, mix } from './ref-cache.js';
import { Symbols } from './symbols.js';

const { varint, fixed64, bytes } = WireType;
const SYMBOL = (4 << 3) | bytes;
const SERIES = (5 << 3) | bytes;
const SAMPLE = (2 << 3) | bytes;
const HISTOGRAM = (3 << 3) | bytes;
const EXEMPLAR = (4 << 3) | bytes;
const METADATA = (5 << 3) | bytes;
const LABELS_FIELD = 1;

/** A key is used before the next one is made, so all requests share the space. */
const key = new DataView(new ArrayBuffer(MAX_KEY_BYTES));

export class Version2Series implements IncomingSeries {
  readonly labelBytes: DataView = key;
  readonly labelsStart = 0;
  labelsEnd = 0;
  readonly samples: SampleBuffer = new SampleBuffer();
  readonly exemplars: WireExemplar[] = [];
  metadataHash = 0;
  readonly metadata: readonly WireMetadata[] = [];

  private readonly reader: MessageReader;
  private readonly symbols: Symbols;
  /** Only the first `refCount` are of this series. */
  private readonly labelRefs: number[] = [];
  private refCount = 0;
  private type = 0;
  private helpRef = 0;
  private unitRef = 0;

  constructor(message: Uint8Array) {
    const reader = new MessageReader(message);
    const end = reader.length;
    this.reader = reader;
    this.symbols = new Symbols(message);
    // Fields may come in any order, so the symbols need a pass of their own.
    for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
      if (tag === SYMBOL) {
        const symbolEnd = reader.enter(end);
        this.symbols.add(reader.pos, symbolEnd);
        reader.pos = symbolEnd;
      } else reader.skipValue(tag, end);
    }
    reader.pos = 0;
    if (this.symbols.count > 0 && this.symbols.text(0) !== '') {
      throw new TsdbError('INVALID_ARGUMENT', 'the first symbol must be the empty string');
    }
  }

  next(): boolean {
    const { reader } = this;
    const end = reader.length;
    for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
      if (tag === SERIES) {
        this.readSeries(reader.enter(end));
        return true;
      }
      reader.skipValue(tag, end);
    }
    return false;
  }

  labels(): string[] {
    return this.symbols.labels(this.labelRefs.slice(0, this.refCount));
  }

  seriesMetadata(): Metadata {
    const { symbols, type, helpRef, unitRef } = this;
    return {
      type: METRIC_TYPES[type] ?? 'unknown',
      help: symbols.text(helpRef),
      unit: symbols.text(unitRef),
    };
  }

  private readSeries(end: number): void {
    const { reader, samples, exemplars, labelRefs } = this;
    samples.truncate(0);
    if (exemplars.length > 0) exemplars.length = 0;
    this.metadataHash = 0;
    let count = 0;
    for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
      if (tag >>> 3 === LABELS_FIELD) count = readRefs(reader, tag, end, labelRefs, count);
      else if (tag === SAMPLE) readSample(reader, end, samples);
      else if (tag === HISTOGRAM) readHistogram(reader, end, samples);
      else if (tag === EXEMPLAR) exemplars.push(this.readExemplar(reader.enter(end)));
      else if (tag === METADATA) this.readMetadata(reader.enter(end));
      else reader.skipValue(tag, end);
    }
    this.refCount = count;
    this.labelsEnd = this.symbols.spell(labelRefs, count, key);
  }

  private readExemplar(end: number): WireExemplar {
    const { reader, symbols } = this;
    const refs: number[] = [];
    let timestamp = 0;
    let value = 0;
    for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
      if (tag >>> 3 === LABELS_FIELD) readRefs(reader, tag, end, refs, refs.length);
      else if (tag === ((2 << 3) | fixed64)) value = reader.double(end);
      else if (tag === ((3 << 3) | varint)) timestamp = reader.signed(end);
      else reader.skipValue(tag, end);
    }
    return {
      timestamp,
      value,
      // Late, so that a bad ref costs this exemplar and not the request.
      get labels() {
        return symbols.labels(refs);
      },
    };
  }

  private readMetadata(end: number): void {
    const { reader, symbols } = this;
    this.type = this.helpRef = this.unitRef = 0;
    for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
      if (tag === ((1 << 3) | varint)) this.type = reader.unsigned(end);
      else if (tag === ((3 << 3) | varint)) this.helpRef = reader.unsigned(end);
      else if (tag === ((4 << 3) | varint)) this.unitRef = reader.unsigned(end);
      else reader.skipValue(tag, end);
    }
    if (this.type + this.helpRef + this.unitRef === 0) return;
    const hash = mix(mix(symbols.hash(this.helpRef), this.type), symbols.hash(this.unitRef));
    this.metadataHash = hash || 1;
  }
}

/** Refs may come packed, or each with a tag of its own. Returns the new count. */
function readRefs(
  reader: MessageReader,
  tag: number,
  end: number,
  refs: number[],
  start: number,
): number {
  let count = start;
  if ((tag & 7) === varint) refs[count++] = reader.unsigned(end);
  else if ((tag & 7) !== bytes) reader.skipValue(tag, end);
  else {
    const packedEnd = reader.enter(end);
    while (reader.pos < packedEnd) refs[count++] = reader.unsigned(packedEnd);
  }
  return count;
}
