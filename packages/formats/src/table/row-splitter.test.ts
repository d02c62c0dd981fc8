import { seededRandom } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { ReadContext } from '../read/read-context.js';
import { type Row, RowSplitter } from './row-splitter.js';

async function rowsOf(text: string, delimiter: string): Promise<unknown> {
  const rows: Row[] = [];
  const splitter = new RowSplitter(new ReadContext({}, undefined, 0), delimiter, (row) =>
    rows.push(row),
  );
  try {
    await splitter.split(Buffer.from(text));
    await splitter.split();
    return rows.slice(1);
  } catch (error) {
    return String(error);
  }
}

test.each([',', '\t'])(
  'rows cut at %j are the same once csv-parse has taken over',
  async (delimiter) => {
    const random = seededRandom(3);
    const pieces = [
      'a',
      'é',
      ' ',
      '"',
      '""',
      '"b"',
      '"c,\td"',
      '"e""f"',
      '\n',
      delimiter,
      delimiter,
      delimiter,
    ];
    for (let round = 0; round < 200; round++) {
      const text = Array.from({ length: random.integer(1, 7) }, () => random.pick(pieces)).join('');
      expect(await rowsOf(`plain\n${text}\n`, delimiter), JSON.stringify(text)).toEqual(
        await rowsOf(`stray"quote\n${text}\n`, delimiter),
      );
    }
  },
);
