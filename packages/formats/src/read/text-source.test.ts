import { gzipSync } from 'node:zlib';
import { TsdbError } from '@sediment-tsdb/bytes';
import { seededRandom } from '@sediment-tsdb/harness';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { read } from '../testing/samples.js';
import { readAnyFormat, readOpenMetrics } from './read-input.js';

const TEXTS = {
  csv: 'time,metric,city,value\n2024-03-14 10:00,heat,"Köln",1.5\n2024-03-14 10:01,heat,Köln,2\n',
  jsonl:
    '{"labels":{"__name__":"heat","city":"Köln"},"timestampMs":1710410400000,"value":1.5}\n' +
    '{"metric":"heat","city":"Köln","time":"2024-03-14 10:01","value":2}\n',
  openmetrics:
    '# TYPE heat gauge\nheat{city="Köln"} 1.5 1710410400\nheat{city="Köln"} 2 1710410460\n# EOF\n',
  dump: '{__name__="heat", city="Köln"} 1.5 1710410400000\n{__name__="heat", city="K\\u00f6ln"} 2 1710410460000\n',
};
const LINES = [
  'heat{city="Köln"} 1.5 2024-03-14T10:00:00Z',
  'heat{city="Köln"} 2 2024-03-14T10:01:00Z',
];

const SAVES: Record<string, (text: string) => string | Uint8Array> = {
  'as it is': (text) => text,
  'with a byte-order mark': (text) => `\ufeff${text}`,
  'in UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'in big-endian UTF-16 with no mark': (text) => Buffer.from(text, 'utf16le').swap16(),
  'in windows-1252': (text) => Buffer.from(text, 'latin1'),
  'with CRLF': (text) => text.replaceAll('\n', '\r\n'),
  'with CR': (text) => text.replaceAll('\n', '\r'),
  'with no last line end': (text) => text.trimEnd(),
  'with blank lines': (text) => text.replaceAll('\n', '\n  \n\n'),
  gzipped: (text) => gzipSync(text),
};

describe.each(Object.entries(TEXTS))('%s', (format, text) => {
  test.each(Object.keys(SAVES))('%s gives the same samples', async (save) => {
    expect(await read(SAVES[save](text))).toMatchObject({ lines: LINES, choices: { format } });
  });

  test('random damage gives samples or a TsdbError', async () => {
    const random = seededRandom(7);
    const marks = Buffer.from('{}[]",;\\=# \t\r\n.-e0:/\0');
    let refused = 0;
    for (let round = 0; round < 1200; round++) {
      const bytes = [...Buffer.from(text)];
      for (let edits = random.integer(1, 4); edits > 0; edits--) {
        const added = random.chance(0.8) ? random.pick([...marks]) : random.integer(0, 255);
        bytes.splice(
          random.integer(0, bytes.length),
          random.integer(0, 3),
          ...(random.chance(0.8) ? [added] : []),
        );
      }
      const reader = format === 'openmetrics' && round % 2 === 0 ? readOpenMetrics : readAnyFormat;
      await read(Buffer.from(bytes), {}, reader).catch((error: unknown) => {
        expect(error).toBeInstanceOf(TsdbError);
        refused++;
      });
    }
    expect(refused).toBeGreaterThan(100);
  });
});

test('a guessed code page comes with a warning', async () => {
  const { choices, warnings } = await read(Buffer.from(TEXTS.csv, 'latin1'));
  expect(choices.encoding).toBe('windows-1252');
  expect(warnings).toEqual([expect.stringMatching(/--encoding/)]);
});

test('a code page that is not Western must be named', async () => {
  const bytes = iconv.encode(TEXTS.csv.replaceAll('Köln', 'Москва'), 'windows-1251');
  await expect(read(bytes)).rejects.toThrow(/line 2, column 24.*--encoding/);
  expect((await read(bytes, { encoding: 'windows-1251' })).lines[0]).toContain('Москва');
});

test('a stray byte far into UTF-8 is refused with its line', async () => {
  const good = Buffer.from('heat{city="Köln"} 1 1710410400\r\n'.repeat(30_000));
  const bytes = Buffer.concat([good, Buffer.from('heat{city="Köln"} 1 1\n', 'latin1')]);
  await expect(read(bytes)).rejects.toMatchObject({ line: 30_001, column: 13 });
});

test('characters and line ends that straddle chunks survive', async () => {
  const { lines } = await read(
    Buffer.from(`\ufeff${'a{b="😀😀😀"} 1 1710410400\r\n'.repeat(30_001)}`, 'utf16le'),
  );
  expect(lines.length).toBe(30_001);
  expect(new Set(lines)).toEqual(new Set(['a{b="😀😀😀"} 1 2024-03-14T10:00:00Z']));
});

test('a gzip file that is cut short is refused, and a workbook is named', async () => {
  await expect(read(gzipSync(TEXTS.csv).subarray(0, -9))).rejects.toThrow(/cut short/);
  await expect(read('PK\x03\x04....')).rejects.toThrow(/Save the sheet|save the sheet/);
});
