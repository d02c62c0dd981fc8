import { SampleBuffer } from '@sediment-tsdb/chunkenc';
import { readHistogram } from './histogram-message.js';
import { LABEL_TAG, readLabel } from './label-message.js';
import { MessageReader, WireType } from './message-reader.js';
import { readSample } from './sample-message.js';
import { METRIC_TYPES, type WireExemplar, type WireMetadata } from './write-request.js';

const { varint, fixed64, bytes } = WireType;
const SERIES = (1 << 3) | bytes;
const METADATA = (3 << 3) | bytes;
const SAMPLE = (2 << 3) | bytes;
const EXEMPLAR = (3 << 3) | bytes;
const HISTOGRAM = (4 << 3) | bytes;

/**
 * A cursor over the series of a remote write 1.0 request. It checks the encoding and nothing else:
 * labels, times and histograms are as the sender gave them.
 */
export class WriteRequestReader {
  /** Equal bytes in this range of the message mean equal labels, so they can key a cache. */
  labelsStart = 0;
  labelsEnd = 0;
  /** Of the current series, in the order sent. The next series overwrites them. */
  readonly samples: SampleBuffer = new SampleBuffer();
  readonly exemplars: WireExemplar[] = [];
  /** Of the whole request. Complete once `next` has returned false. */
  readonly metadata: WireMetadata[] = [];
  private readonly reader: MessageReader;

  constructor(message: Uint8Array) {
    this.reader = new MessageReader(message);
  }

  /** Moves to the next series, if there is one. */
  next(): boolean {
    const { reader } = this;
    const end = reader.length;
    for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
      if (tag === SERIES) {
        this.readSeries(reader.enter(end));
        return true;
      }
      if (tag === METADATA) this.metadata.push(readMetadata(reader, reader.enter(end)));
      else reader.skipValue(tag, end);
    }
    return false;
  }

  /** Decodes the labels of the current series: name, value, name, value. */
  labels(): string[] {
    const { reader, labelsEnd: end } = this;
    const resume = reader.pos;
    const labels: string[] = [];
    reader.pos = this.labelsStart;
    try {
      for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
        if (tag === LABEL_TAG) readLabel(reader, end, labels);
        else reader.skipValue(tag, end);
      }
    } finally {
      reader.pos = resume;
    }
    return labels;
  }

  private readSeries(end: number): void {
    const { reader, samples, exemplars } = this;
    samples.truncate(0);
    if (exemplars.length > 0) exemplars.length = 0;
    this.labelsStart = this.labelsEnd = reader.pos;
    for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
      if (tag === LABEL_TAG) this.labelsEnd = reader.pos = reader.enter(end);
      else if (tag === SAMPLE) readSample(reader, end, samples);
      else if (tag === HISTOGRAM) readHistogram(reader, end, samples);
      else if (tag === EXEMPLAR) exemplars.push(readExemplar(reader, reader.enter(end)));
      else reader.skipValue(tag, end);
    }
  }
}

function readExemplar(reader: MessageReader, end: number): WireExemplar {
  const labels: string[] = [];
  const exemplar = { labels, timestamp: 0, value: 0 };
  for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
    if (tag === LABEL_TAG) readLabel(reader, end, labels);
    else if (tag === ((2 << 3) | fixed64)) exemplar.value = reader.double(end);
    else if (tag === ((3 << 3) | varint)) exemplar.timestamp = reader.signed(end);
    else reader.skipValue(tag, end);
  }
  return exemplar;
}

function readMetadata(reader: MessageReader, end: number): WireMetadata {
  const texts = { metric: '', help: '', unit: '' };
  let type = 0;
  for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
    if (tag === ((1 << 3) | varint)) type = reader.unsigned(end);
    else if (tag === ((2 << 3) | bytes)) texts.metric = reader.text(end);
    else if (tag === ((4 << 3) | bytes)) texts.help = reader.text(end);
    else if (tag === ((5 << 3) | bytes)) texts.unit = reader.text(end);
    else reader.skipValue(tag, end);
  }
  return { ...texts, type: METRIC_TYPES[type] ?? 'unknown' };
}
