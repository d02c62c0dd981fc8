/**
 * The start times of encodings 4 to 6. Byte 2 of the chunk says which samples end in one.
 *
 *   header:           has first 1 | first change 7
 *   sample 0:         time - start, varint          if it has one
 *   later samples:    change of the age, varbit     from the first change on, unless that is 0
 *
 * The age is the time of the sample before, less the start time. Seven bits cannot name a sample
 * past 127, so that one counts as the first change if there was none.
 */
import type { BitReader, BitWriter } from '@sediment-tsdb/bytes';
import { checkedTime } from './chunk.js';
import { readSigned, writeDifference } from './varbit.js';

const HAS_FIRST = 0x80;
const FIRST_CHANGE = 0x7f;

/** The start times of one chunk, for writing or for reading. Give it every sample in turn. */
export class StartTimes {
  header: number;
  private startTime = 0;
  private age = 0;
  private previousTime = 0;

  constructor(header = 0) {
    this.header = header;
  }

  write(writer: BitWriter, index: number, time: number, startTime: number): void {
    if (index === 0) {
      if (startTime !== 0) {
        this.header = HAS_FIRST;
        writer.varint(time - startTime);
      }
    } else {
      const changes = startTime !== this.startTime || index === FIRST_CHANGE;
      if (changes && !this.isStored(index)) this.header |= index;
      if (this.isStored(index)) {
        const age = this.previousTime - startTime;
        writeDifference(writer, age, this.age);
        this.age = age;
      }
    }
    this.startTime = startTime;
    this.previousTime = time;
  }

  read(reader: BitReader, index: number, time: number): number {
    if (index === 0) {
      if (this.header & HAS_FIRST) this.startTime = checkedTime(time - reader.varint());
    } else if (this.isStored(index)) {
      this.age = readSigned(reader, this.age);
      this.startTime = checkedTime(this.previousTime - this.age);
    }
    this.previousTime = time;
    return this.startTime;
  }

  private isStored(index: number): boolean {
    const firstChange = this.header & FIRST_CHANGE;
    return firstChange !== 0 && index >= firstChange;
  }
}
