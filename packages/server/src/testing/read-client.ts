import { ByteReader, crc32c } from '@sediment-tsdb/bytes';
import { decodeChunk, SampleBuffer, type Samples, type TimedChunk } from '@sediment-tsdb/chunkenc';
import { formatLabels, parseSelector } from '@sediment-tsdb/labels';
import {
  compressBody,
  decompressBody,
  MessageReader,
  MessageWriter,
  readHistogram,
  readLabel,
  readSample,
} from '@sediment-tsdb/remote';

export interface TestQuery {
  readonly selector: string;
  readonly start?: number;
  readonly end?: number;
  readonly hint?: string;
}

export interface Frame {
  readonly query: number;
  readonly series: string;
  readonly chunks: TimedChunk[];
}

export interface ReadSeries extends Samples {
  readonly query: number;
  readonly series: string;
}

export const SAMPLES = 0;
export const STREAMED = 1;

export function encodeRead(queries: readonly TestQuery[], types: number[]): Uint8Array {
  const writer = new MessageWriter();
  for (const { selector, start = -(2 ** 62), end = 2 ** 62, hint = '' } of queries) {
    const queryStart = writer.enter(1);
    writer.writeVarintField(1, start);
    writer.writeVarintField(2, end);
    for (const { operator, name, value } of parseSelector(selector)) {
      const matcherStart = writer.enter(3);
      writer.writeVarintField(1, ['=', '!=', '=~', '!~'].indexOf(operator));
      writer.writeStringField(2, name);
      writer.writeStringField(3, value);
      writer.leave(matcherStart);
    }
    if (hint !== '') writer.writeMessage(4, () => writer.writeStringField(2, hint), undefined);
    writer.leave(queryStart);
  }
  writer.writePackedVarint(2, types);
  return writer.take();
}

export function postRead(url: string, message: Uint8Array): Promise<Response> {
  const headers = { 'content-type': 'application/x-protobuf', 'content-encoding': 'snappy' };
  return fetch(`${url}/api/v1/read`, { method: 'POST', headers, body: compressBody(message) });
}

export async function readSamples(url: string, ...queries: TestQuery[]): Promise<ReadSeries[]> {
  const body = await bodyOf(await postRead(url, encodeRead(queries, [])));
  const reader = new MessageReader(decompressBody(body, 2 ** 30));
  const all: ReadSeries[] = [];
  for (let query = 0; reader.tag(reader.length) !== 0; query++) {
    for (const resultEnd = reader.enter(reader.length); reader.tag(resultEnd) !== 0; ) {
      const end = reader.enter(resultEnd);
      const labels: string[] = [];
      const samples = new SampleBuffer();
      for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
        if (tag >>> 3 === 1) readLabel(reader, end, labels);
        else (tag >>> 3 === 2 ? readSample : readHistogram)(reader, end, samples);
      }
      all.push({ query, series: formatLabels(labels), ...samples.toSamples() });
    }
  }
  return all;
}

export async function readFrames(url: string, ...queries: TestQuery[]): Promise<Frame[]> {
  return decodeFrames(await bodyOf(await postRead(url, encodeRead(queries, [STREAMED, SAMPLES]))));
}

/** What `readSamples` gives, by way of streamed chunks. */
export async function readStreamed(url: string, ...queries: TestQuery[]): Promise<ReadSeries[]> {
  return (await readFrames(url, ...queries)).map(({ query, series, chunks }) => {
    const samples = new SampleBuffer();
    for (const chunk of chunks) decodeChunk(chunk, samples);
    return { query, series, ...samples.toSamples() };
  });
}

export function decodeFrames(body: Uint8Array): Frame[] {
  const frames: Frame[] = [];
  for (const stream = new ByteReader(body); stream.remaining > 0; ) {
    const [length, checksum] = [stream.uvarint(), stream.u32()];
    const message = stream.bytes(length);
    if (crc32c(message, 0, length) !== checksum) throw new Error('a frame has a wrong checksum');
    const reader = new MessageReader(message);
    const labels: string[] = [];
    const chunks: TimedChunk[] = [];
    reader.tag(length);
    const end = reader.enter(length);
    for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
      if (tag >>> 3 === 1) readLabel(reader, end, labels);
      else chunks.push(readChunk(reader, reader.enter(end)));
    }
    const query = reader.tag(length) === 0 ? 0 : reader.unsigned(length);
    frames.push({ query, series: formatLabels(labels), chunks });
  }
  return frames;
}

function readChunk(reader: MessageReader, end: number): TimedChunk {
  const numbers = [0, 0, 0];
  let data = new Uint8Array();
  for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
    if (tag >>> 3 === 4) data = Uint8Array.from(reader.readBytes());
    else numbers[(tag >>> 3) - 1] = reader.signed(end);
  }
  const [minTime, maxTime, encoding] = numbers;
  return { minTime, maxTime, encoding, data };
}

async function bodyOf(response: Response): Promise<Uint8Array> {
  if (!response.ok) throw new Error(`${response.status}: ${await response.text()}`);
  return new Uint8Array(await response.arrayBuffer());
}
