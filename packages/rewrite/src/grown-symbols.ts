import type { MergeSource } from '@sediment-tsdb/block';
import { compareUtf8, encodeUtf8 } from '@sediment-tsdb/bytes';

/** A symbol that the block lacks, and the ref of the first of the block's that sorts after it. */
interface Addition {
  readonly text: string;
  readonly ref: number;
  readonly before: number;
}

/** The symbols of a block, which stay in its index, and the new ones that relabelling makes. */
export class GrownSymbols {
  private readonly block: MergeSource;
  private readonly refs = new Map<string, number>();
  private readonly additions: Addition[] = [];

  constructor(block: MergeSource) {
    this.block = block;
  }

  /** The block's ref for a text, or else one past the block's. */
  refOf(text: string): number {
    let ref = this.refs.get(text);
    if (ref !== undefined) return ref;
    const { block, additions } = this;
    const bytes = encodeUtf8(text);
    let low = 0;
    for (let high = block.symbolCount; low < high; ) {
      const middle = (low + high) >>> 1;
      if (Buffer.compare(block.symbolBytes(middle), bytes) < 0) low = middle + 1;
      else high = middle;
    }
    ref = low;
    if (low === block.symbolCount || Buffer.compare(block.symbolBytes(low), bytes) !== 0) {
      ref = block.symbolCount + additions.length;
      additions.push({ text, ref, before: low });
    }
    this.refs.set(text, ref);
    return ref;
  }

  bytesOf(ref: number): Uint8Array {
    const { block, additions } = this;
    if (ref < block.symbolCount) return block.symbolBytes(ref);
    return encodeUtf8(additions[ref - block.symbolCount].text);
  }

  /** Every ref, in the UTF-8 order of the symbols. */
  sortedRefs(): Uint32Array {
    const { symbolCount } = this.block;
    const refs = new Uint32Array(symbolCount + this.additions.length);
    let at = 0;
    let own = 0;
    for (const { ref, before } of this.additions.toSorted((a, b) => compareUtf8(a.text, b.text))) {
      while (own < before) refs[at++] = own++;
      refs[at++] = ref;
    }
    while (own < symbolCount) refs[at++] = own++;
    return refs;
  }
}
