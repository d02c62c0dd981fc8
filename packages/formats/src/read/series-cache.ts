import { grow } from '@sediment-tsdb/bytes';
import { ByteTable } from '../byte-table.js';

const MAX_TEXT_BYTES = 63 << 20;
const SPACE = 32;

/**
 * Series ids by their text as it stands in the input, so that labels are parsed once.
 *
 * Files list one series at length or every series in turn. Either way, what followed a series last
 * time follows it again, and one comparison replaces the search for its end and the hashing.
 */
export class SeriesCache {
  private readonly texts = new ByteTable();
  private ids = new Int32Array(256);
  private successors = new Int32Array(256);
  private current = -1;

  /** The id of the series last found. */
  get id(): number {
    return this.ids[this.current];
  }

  /** The end of the series at `start` if it is the expected one and a space follows, or else -1. */
  predict(view: DataView, start: number): number {
    if (this.current < 0) return -1;
    const next = this.successors[this.current];
    const end = start + this.texts.length(next);
    if (end >= view.byteLength || view.getUint8(end) !== SPACE) return -1;
    if (!this.texts.matches(next, view, start)) return -1;
    this.current = next;
    return end;
  }

  /** Finds the series with this text. `resolve` gives the id of one that is new. */
  find(view: DataView, start: number, end: number, resolve: () => number): void {
    const { texts } = this;
    if (texts.start(texts.size) > MAX_TEXT_BYTES) this.clear();
    const known = texts.size;
    const entry = texts.intern(view, start, end);
    if (entry === known) {
      this.ids = grow(this.ids, entry + 1);
      this.successors = grow(this.successors, entry + 1);
      this.ids[entry] = resolve();
      this.successors[entry] = entry;
    }
    if (this.current >= 0) this.successors[this.current] = entry;
    this.current = entry;
  }

  clear(): void {
    this.texts.clear();
    this.current = -1;
  }
}
