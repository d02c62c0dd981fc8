/**
 * Labels, as series and exemplars carry them: field 1 of the enclosing message, once for each.
 *
 *   Label: 1 name string | 2 value string
 */
import type { LabelList } from '@sediment-tsdb/labels';
import { type MessageReader, WireType } from './message-reader.js';
import { MessageWriter } from './message-writer.js';

export const LABEL_TAG: number = (1 << 3) | WireType.bytes;
const NAME = (1 << 3) | WireType.bytes;
const VALUE = (2 << 3) | WireType.bytes;

const scratch = new MessageWriter();

export function writeLabels(writer: MessageWriter, labels: LabelList): void {
  for (let i = 0; i < labels.length; i += 2) {
    const start = writer.enter(1);
    writer.writeStringField(1, labels[i]);
    writer.writeStringField(2, labels[i + 1]);
    writer.leave(start);
  }
}

/** The label fields of a series, for a sender to encode once and use for many requests. */
export function encodeLabels(labels: LabelList): Uint8Array {
  writeLabels(scratch, labels);
  return scratch.take().slice();
}

/** Appends the name and value of the label whose tag was just read. */
export function readLabel(reader: MessageReader, outerEnd: number, into: string[]): void {
  const end = reader.enter(outerEnd);
  let name = '';
  let value = '';
  for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
    if (tag === NAME) name = reader.text(end);
    else if (tag === VALUE) value = reader.text(end);
    else reader.skipValue(tag, end);
  }
  into.push(name, value);
}
