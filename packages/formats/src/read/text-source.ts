import { isAscii, isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import { type Chunks, peek } from './byte-source.js';
import { invalid } from './input-error.js';
import type { ReadContext } from './read-context.js';

const LINE_FEED = 10;
const CARRIAGE_RETURN = 13;
/** The first block is all that the detection of a format sees. */
const FIRST_BLOCK_BYTES = 1 << 18;
const MAX_LINE_BYTES = 64 << 20;

const ENCODING_HINT = 'Name its encoding, such as --encoding windows-1251, or save it as UTF-8.';
const UTF8_SEQUENCE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/;
/** Western text has its accents among plain letters; other scripts come in runs. */
const NOT_WESTERN = /[\x80-\xff]{3}|[\x81-\x83\x86-\x89\x8d\x8f\x90\x9d]/;

function iconv(): typeof import('iconv-lite') {
  return createRequire(import.meta.url)('iconv-lite');
}

/**
 * Turns bytes into blocks of whole lines in UTF-8, each line ending in a line feed alone.
 *
 * A strict source takes only what is already so. `linesRead` places faults in the input.
 */
export class TextSource {
  private readonly context: ReadContext;
  private readonly strict: boolean;
  private readonly linesRead: () => number;
  private encoding: 'ascii' | 'utf-8' | 'windows-1252' = 'ascii';

  constructor(context: ReadContext, strict: boolean, linesRead: () => number) {
    this.context = context;
    this.strict = strict;
    this.linesRead = linesRead;
  }

  async *blocks(bytes: Chunks): Chunks {
    const [head, chunks] = await peek(
      this.strict ? bytes : this.transcode(bytes),
      FIRST_BLOCK_BYTES,
    );
    const oldMac = !this.strict && !head.includes(LINE_FEED) && head.includes(CARRIAGE_RETURN);
    let rest: Buffer[] = [];
    let restBytes = 0;
    let first = true;
    for await (const chunk of chunks) {
      const end = chunk.lastIndexOf(oldMac ? CARRIAGE_RETURN : LINE_FEED) + 1;
      // A small input comes as one block, even if its last line has no end.
      if (end > 0 && !(first && head.length < FIRST_BLOCK_BYTES)) {
        const joint = first ? end : chunk.indexOf(oldMac ? CARRIAGE_RETURN : LINE_FEED) + 1;
        // Only the line that spans two chunks is copied.
        yield this.clean(Buffer.concat([...rest, chunk.subarray(0, joint)]), oldMac);
        if (joint < end) yield this.clean(chunk.subarray(joint, end), oldMac);
        rest = [Buffer.from(chunk.subarray(end))];
        restBytes = chunk.length - end;
        first = false;
      } else {
        rest.push(Buffer.from(chunk));
        restBytes += chunk.length;
      }
      if (restBytes > MAX_LINE_BYTES) {
        throw this.context.error(this.linesRead() + 1, 1, 'the line is longer than 64 MiB');
      }
    }
    if (restBytes > 0) {
      const last = Buffer.concat(rest);
      const ended = last.at(-1) === (oldMac ? CARRIAGE_RETURN : LINE_FEED);
      yield this.clean(ended ? last : Buffer.concat([last, Buffer.of(LINE_FEED)]), oldMac);
    }
    if (!this.strict && !this.context.choices.some(({ option }) => option === 'encoding')) {
      this.context.choose('encoding', 'utf-8', 'the text is valid UTF-8');
    }
  }

  /** Applies an encoding that the caller or the first bytes name. */
  private async *transcode(bytes: Chunks): Chunks {
    const named = this.context.options.encoding;
    if (named !== undefined && !iconv().encodingExists(named)) {
      throw invalid(`unknown encoding "${named}"`);
    }
    const [head, chunks] = await peek(bytes, 64);
    const marked = markedEncoding(head);
    if (marked !== undefined) this.context.choose('encoding', marked, 'its first bytes say so');
    const encoding = named ?? marked;
    if (encoding !== undefined) this.encoding = 'utf-8';
    if (encoding === undefined || /^utf-?8$/i.test(encoding)) {
      let skip = marked === 'utf-8' ? 3 : 0;
      for await (const chunk of chunks) {
        yield chunk.subarray(skip);
        skip = 0;
      }
      return;
    }
    const decoder = iconv().getDecoder(
      encoding as Parameters<ReturnType<typeof iconv>['getDecoder']>[0],
    );
    // Half a surrogate pair waits for the other half.
    let held = '';
    for await (const chunk of chunks) {
      const text = held + decoder.write(chunk);
      held = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
      yield this.encode(text.slice(0, text.length - held.length), encoding);
    }
    yield this.encode(held + (decoder.end() ?? ''), encoding);
  }

  private encode(text: string, encoding: string): Buffer {
    if (text.includes('\ufffd')) {
      this.context.warn(
        'replaced',
        () => `some bytes are not ${encoding}, and were read as U+FFFD. ${ENCODING_HINT}`,
      );
    }
    return Buffer.from(text);
  }

  private clean(block: Buffer, oldMac: boolean): Buffer {
    const plain = this.strict || !block.includes(CARRIAGE_RETURN);
    const lines = plain ? block : mendLineEnds(block, oldMac);
    if (isAscii(lines)) return lines;
    if (this.encoding !== 'windows-1252' && isUtf8(lines)) {
      this.encoding = 'utf-8';
      return lines;
    }
    const text = lines.toString('latin1');
    const mixed = this.encoding === 'utf-8' || UTF8_SEQUENCE.test(text);
    if (this.strict || mixed || NOT_WESTERN.test(text)) throw this.encodingError(lines);
    if (this.encoding === 'ascii') {
      this.encoding = 'windows-1252';
      this.context.choose('encoding', this.encoding, 'the text is not UTF-8, and looks Western');
      this.context.warn(
        'code page',
        () =>
          `the text is not UTF-8 and was read as windows-1252. If accents look wrong, name its encoding with --encoding.`,
      );
    }
    return Buffer.from(iconv().decode(lines, 'windows-1252'));
  }

  private encodingError(block: Buffer): Error {
    const text = block.toString();
    const before = text.slice(0, Math.max(0, text.search(isUtf8(block) ? /[^\0-\x7f]/ : /\ufffd/)));
    const lines = before.split('\n');
    const hint = this.strict ? 'Save it as UTF-8.' : ENCODING_HINT;
    return this.context.error(
      this.linesRead() + lines.length,
      lines[lines.length - 1].length + 1,
      `the text is not UTF-8, or mixes encodings. ${hint}`,
    );
  }
}

function markedEncoding(head: Buffer): string | undefined {
  const start = head.toString('latin1', 0, 8);
  if (start.startsWith('\xef\xbb\xbf')) return 'utf-8';
  if (start.startsWith('\xff\xfe\0\0')) return 'utf-32le';
  if (start.startsWith('\0\0\xfe\xff')) return 'utf-32be';
  if (/^\xff\xfe|^([^\0]\0){4}/.test(start)) return 'utf-16le';
  if (/^\xfe\xff|^(\0[^\0]){4}/.test(start)) return 'utf-16be';
  return undefined;
}

/** A carriage return on its own may be part of a label, unless the file ends its lines so. */
function mendLineEnds(block: Buffer, oldMac: boolean): Buffer {
  const mended = Buffer.allocUnsafe(block.length);
  let length = 0;
  for (let at = 0; at < block.length; at++) {
    const byte = block[at];
    if (byte !== CARRIAGE_RETURN) mended[length++] = byte;
    else if (block[at + 1] !== LINE_FEED) mended[length++] = oldMac ? LINE_FEED : byte;
  }
  return mended.subarray(0, length);
}
