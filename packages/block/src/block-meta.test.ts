import { encodeUtf8, hasCode } from '@sediment-tsdb/bytes';
import { MemoryFileSystem, replaceFile } from '@sediment-tsdb/fs';
import { seededRandom } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import {
  type BlockMeta,
  externalLabelsOf,
  isInOrder,
  readBlockMeta,
  resolutionOf,
  writeBlockMeta,
} from './index.js';
import { thrownBy } from './testing/sample-blocks.js';

const ULID = '01ARZ3NDEKTSV4RRFFQ69G5FAV';
const META = {
  ulid: ULID,
  minTime: -5,
  maxTime: 10,
  stats: { numSeries: 1, numOther: 2 },
  compaction: { level: 2, parents: [{ ulid: ULID, minTime: 0, maxTime: 1, note: 'x' }], by: [1] },
  version: 1,
  thanos: { labels: { replica: '0' }, downsample: { resolution: 300_000 } },
};

function read(content: string | Uint8Array): BlockMeta {
  const fs = new MemoryFileSystem();
  replaceFile(fs, '/meta.json', typeof content === 'string' ? encodeUtf8(content) : content);
  return readBlockMeta(fs, '/');
}

test('unknown keys survive at every depth', () => {
  const fs = new MemoryFileSystem();
  writeBlockMeta(fs, '/', read(JSON.stringify(META)));
  expect(readBlockMeta(fs, '/')).toEqual(META);
});

test('the Thanos keys and the hints are understood', () => {
  expect([resolutionOf(META), externalLabelsOf(META)]).toEqual([300_000, { replica: '0' }]);
  const plain = { ...META, thanos: undefined };
  expect([resolutionOf(plain), externalLabelsOf(plain)]).toEqual([0, {}]);
  const hints = ['from-out-of-order', 'from-stale-series', 'from-selected-series', 'other'];
  const hinted = hints.map((hint) => ({ ...META, compaction: { level: 1, hints: [hint] } }));
  expect(hinted.map(isInOrder)).toEqual([false, false, false, true]);
});

test.each([
  ['', 'empty'],
  ['{"ulid', 'not JSON'],
  ['null', 'not a JSON object'],
  [JSON.stringify({ ...META, ulid: '../x' }), '"ulid"'],
  [JSON.stringify({ ...META, minTime: '0' }), '"minTime"'],
  [JSON.stringify({ ...META, maxTime: -6 }), '"maxTime"'],
  [JSON.stringify({ ...META, stats: { numSeries: -1 } }), '"stats.numSeries"'],
  [JSON.stringify({ ...META, compaction: { parents: [{ ulid: '..' }] } }), '"compaction.parents"'],
])('a damaged file is named, with its fault (%#)', (text, fault) => {
  expect(thrownBy(() => read(text))).toMatchObject({
    code: 'CORRUPTION',
    file: '/meta.json',
    reason: expect.stringContaining(fault),
  });
});

test('a missing file is damage, and another version is unsupported', () => {
  const missing = thrownBy(() => readBlockMeta(new MemoryFileSystem(), '/'));
  expect(missing).toMatchObject({ code: 'CORRUPTION', file: '/meta.json' });
  const newer = thrownBy(() => read(JSON.stringify({ ...META, version: 2 })));
  expect(newer).toMatchObject({ code: 'UNSUPPORTED_FORMAT', file: '/meta.json' });
});

test('a mutated file is read or refused', () => {
  const random = seededRandom(1);
  for (let round = 0; round < 2000; round++) {
    const bytes = encodeUtf8(JSON.stringify(META));
    bytes[random.integer(0, bytes.length - 1)] = random.integer(32, 126);
    const error = thrownBy(() => isInOrder(read(bytes)));
    expect(error === undefined || hasCode(error, 'CORRUPTION', 'UNSUPPORTED_FORMAT')).toBe(true);
  }
});
