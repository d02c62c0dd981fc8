import { ByteReader } from '@sediment-tsdb/bytes';

const SLOT_BITS = 15;
/** A slot holds a string's length and then its bytes, four to a word. */
const SLOT_WORDS = 32;
const MAX_CACHED_BYTES = 4 * (SLOT_WORDS - 1);
const HASH_MULTIPLIER = 0x9e3779b1 | 0;

interface Cache {
  readonly words: Int32Array;
  readonly strings: string[];
}

let sharedCache: Cache | undefined;

/**
 * A cursor whose strings come from a fixed-size cache, where a newcomer evicts whatever has its
 * slot. Label names and most values repeat all through a log, and making a string costs several
 * times more than recognising its bytes. Maps also find a string faster the second time they see it.
 */
export class StringReader extends ByteReader {
  private readonly view: DataView;
  private readonly text: Buffer;
  private readonly cache: Cache;

  constructor({ buffer, offset, end }: ByteReader) {
    super(buffer, offset, end);
    this.view = new DataView(buffer.buffer, buffer.byteOffset, buffer.length);
    this.text = Buffer.from(buffer.buffer, buffer.byteOffset, buffer.length);
    sharedCache ??= {
      words: new Int32Array(SLOT_WORDS << SLOT_BITS),
      strings: new Array<string>(1 << SLOT_BITS).fill(''),
    };
    this.cache = sharedCache;
  }

  override string(): string {
    const start = this.skip(this.uvarint());
    const end = this.offset;
    const length = end - start;
    if (length === 0) return '';
    if (length > MAX_CACHED_BYTES) return this.text.toString('utf8', start, end);

    // The last word overlaps the one before it, or for a short string reaches back before `start`.
    const { view } = this;
    const lastAt = end - 4;
    if (lastAt < 0) return this.text.toString('utf8', start, end);
    const last = view.getInt32(lastAt, true) >> (length < 4 ? 32 - 8 * length : 0);
    let hash = Math.imul(last ^ length, HASH_MULTIPLIER);
    for (let at = start; at < lastAt; at += 4) {
      hash = Math.imul(hash ^ (hash >>> 15) ^ view.getInt32(at, true), HASH_MULTIPLIER);
    }

    const { words, strings } = this.cache;
    const slot = hash >>> (32 - SLOT_BITS);
    let word = slot * SLOT_WORDS;
    let difference = (words[word++] ^ length) | (words[word++] ^ last);
    for (let at = start; at < lastAt; at += 4)
      difference |= words[word++] ^ view.getInt32(at, true);
    if (difference === 0) return strings[slot];

    word = slot * SLOT_WORDS;
    words[word++] = length;
    words[word++] = last;
    for (let at = start; at < lastAt; at += 4) words[word++] = view.getInt32(at, true);
    strings[slot] = this.text.toString('utf8', start, end);
    return strings[slot];
  }
}
