import { compareLabelLists, type LabelList } from '@sediment-tsdb/labels';

/** Walks series in label order. */
export interface LabelCursor {
  readonly labels: LabelList;
  /** Moves to the next series. False at the end. */
  advance(): boolean;
}

/** Walks several cursors as one. */
export class LabelMerge<Cursor extends LabelCursor> implements LabelCursor {
  labels: LabelList = [];
  /** The cursors that stand on the current series. */
  current: Cursor[];
  private waiting: Cursor[] = [];

  constructor(cursors: readonly Cursor[]) {
    this.current = [...cursors];
  }

  advance(): boolean {
    if (this.waiting.length > 0 || this.current.length !== 1) this.chooseFirst();
    else if (!this.current[0].advance()) this.current = [];
    this.labels = this.current[0]?.labels ?? [];
    return this.current.length > 0;
  }

  private chooseFirst(): void {
    const standing = [...this.waiting, ...this.current.filter((cursor) => cursor.advance())];
    this.waiting = [];
    this.current = [];
    for (const cursor of standing) {
      const [first] = this.current;
      const order = first === undefined ? 0 : compareLabelLists(cursor.labels, first.labels);
      if (order < 0) this.waiting.push(...this.current.splice(0));
      (order > 0 ? this.waiting : this.current).push(cursor);
    }
  }
}
