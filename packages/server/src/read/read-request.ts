/**
 * The request of remote read, before compression.
 *
 *   request: 1 query* | 2 acceptedType enum*, best first: 0 samples, 1 streamed chunks
 *   query:   1 start int64 | 2 end int64 | 3 matcher* | 4 hints
 *   matcher: 1 operator enum | 2 name string | 3 value string
 *   hints:   2 function string, and others that nothing here needs
 */
import { TsdbError } from '@sediment-tsdb/bytes';
import { type MatchOperator, quote } from '@sediment-tsdb/labels';
import { MessageReader, WireType } from '@sediment-tsdb/remote';
import type { Span } from '../time-unit.js';

export interface ReadQuery extends Span {
  readonly selector: string;
  /** Whether only labels are wanted, as when Prometheus answers its own series route. */
  readonly isForLabels: boolean;
}

export interface ReadRequest {
  readonly queries: readonly ReadQuery[];
  readonly isStreamed: boolean;
}

const { varint, bytes } = WireType;
const OPERATORS: readonly MatchOperator[] = ['=', '!=', '=~', '!~'];
const SAMPLES = 0;
const STREAMED_CHUNKS = 1;
const MAX_QUERIES = 1000;

export function decodeReadRequest(message: Uint8Array): ReadRequest {
  const reader = new MessageReader(message);
  const end = reader.length;
  const queries: ReadQuery[] = [];
  const types: number[] = [];
  for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
    if (tag === ((1 << 3) | bytes)) queries.push(readQuery(reader, reader.enter(end)));
    else if (tag === ((2 << 3) | varint)) types.push(reader.unsigned(end));
    else if (tag === ((2 << 3) | bytes)) {
      const packedEnd = reader.enter(end);
      while (reader.pos < packedEnd) types.push(reader.unsigned(packedEnd));
    } else reader.skipValue(tag, end);
    if (queries.length > MAX_QUERIES) {
      throw new TsdbError('LIMIT_EXCEEDED', `a read may hold ${MAX_QUERIES} queries`);
    }
  }
  const type = types.length === 0 ? SAMPLES : types.find((known) => known <= STREAMED_CHUNKS);
  if (type === undefined) {
    throw new TsdbError('INVALID_ARGUMENT', 'the read accepts neither samples nor streamed chunks');
  }
  return { queries, isStreamed: type === STREAMED_CHUNKS };
}

function readQuery(reader: MessageReader, end: number): ReadQuery {
  const span = { start: 0, end: 0 };
  const matchers: string[] = [];
  let isForLabels = false;
  for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
    if (tag === ((1 << 3) | varint)) span.start = reader.signed(end);
    else if (tag === ((2 << 3) | varint)) span.end = reader.signed(end);
    else if (tag === ((3 << 3) | bytes)) matchers.push(readMatcher(reader, reader.enter(end)));
    else if (tag === ((4 << 3) | bytes)) isForLabels = readFunction(reader, end) === 'series';
    else reader.skipValue(tag, end);
  }
  return { ...span, selector: `{${matchers.join()}}`, isForLabels };
}

function readMatcher(reader: MessageReader, end: number): string {
  let operator = 0;
  let name = '';
  let value = '';
  for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
    if (tag === ((1 << 3) | varint)) operator = reader.unsigned(end);
    else if (tag === ((2 << 3) | bytes)) name = reader.text(end);
    else if (tag === ((3 << 3) | bytes)) value = reader.text(end);
    else reader.skipValue(tag, end);
  }
  if (operator >= OPERATORS.length) throw reader.malformed(`${operator} is no kind of matcher`);
  return `${quote(name)}${OPERATORS[operator]}${quote(value)}`;
}

function readFunction(reader: MessageReader, outerEnd: number): string {
  const end = reader.enter(outerEnd);
  let name = '';
  for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
    if (tag === ((2 << 3) | bytes)) name = reader.text(end);
    else reader.skipValue(tag, end);
  }
  return name;
}
