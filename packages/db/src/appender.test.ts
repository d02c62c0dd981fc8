import { temporaryFolder } from '@sediment-tsdb/harness';
import { describe, expect, test } from 'vitest';
import { isStaleMarker } from './index.js';
import { codeOf, contents, HOUR, MINUTE, openForTest, pairs, put, T0 } from './testing/fixtures.js';

const M = { __name__: 'm' };

describe('commits', () => {
  test('samples show at commit, and never after a rollback', async () => {
    const db = await openForTest();
    const app = db.appender();
    app.append(M, T0, 1);
    expect(pairs(db, 'm')).toEqual([]);
    app.commit();
    app.append(M, T0 + 1, 2);
    app.append({ __name__: 'never' }, T0, 2);
    app.rollback();
    app.append(M, T0 + 1, 3);
    app.commit();
    expect(pairs(db, 'm')).toEqual([
      [T0, 1],
      [T0 + 1, 3],
    ]);
    expect(db.labelValues('__name__')).toEqual(['m']);
  });

  test('insert stores all of its rows or none', async () => {
    const db = await openForTest();
    const rows = [
      { metric: 'm', value: 1 },
      { metric: 'n', value: 'high' },
    ];
    expect(codeOf(() => db.insert(rows))).toBe('INVALID_ARGUMENT');
    expect(contents(db.select())).toEqual({});
  });

  test('a row takes the clock, or a Date', async () => {
    const db = await openForTest();
    const before = Date.now();
    db.insert({ metric: 'now', value: 1 });
    db.insert([{ labels: M, timestamp: new Date(T0), value: 2 }]);
    expect(pairs(db, 'now', { minTime: before, maxTime: new Date() })).toHaveLength(1);
    expect(pairs(db, 'm')).toEqual([[T0, 2]]);
  });

  test('a misspelt field of a row is refused rather than defaulted', async () => {
    const db = await openForTest();
    expect(() => db.insert([{ metric: 'm', time: T0, value: 1 }])).toThrow(
      /"time" is an unknown row field/,
    );
    expect(() => db.insert([{ name: 'm', labels: { a: 'b' }, timestamp: T0, value: 1 }])).toThrow(
      /"name" is an unknown row field/,
    );
  });

  test('appenders that interleave on one series both land', async () => {
    const db = await openForTest(undefined, { outOfOrderWindow: 0 });
    const [first, second] = [db.appender(), db.appender()];
    first.append(M, T0, 1);
    second.append(M, T0 + 1, 2);
    first.append(M, T0 + 2, 3);
    second.commit();
    first.commit();
    expect(pairs(db, 'm').map(([, value]) => value)).toEqual([1, 2, 3]);
  });

  test('an appender left open across a flush keeps its series', async () => {
    const db = await openForTest();
    put(db, T0, 1);
    const app = db.appender();
    app.append(M, T0 + 1, 2);
    await db.flush();
    db.insert([{ metric: 'other', timestamp: T0 + 1, value: 9 }]);
    app.commit();
    expect(pairs(db, 'm')).toEqual([
      [T0, 1],
      [T0 + 1, 2],
    ]);
  });
});

describe('refs', () => {
  test('a stale ref, or one from another database, falls back to the labels', async () => {
    const [db, other] = [await openForTest(), await openForTest()];
    const app = db.appender();
    const collected = app.append(M, T0, 1);
    app.commit();
    await db.flush();
    app.append({ __name__: 'heir' }, T0 + 1, 0);
    const foreign = other.appender().append({ __name__: 'x' }, T0, 0);
    [collected, foreign, -1, 0, 0.5, Number.NaN].forEach((ref, i) => {
      app.append(M, T0 + 1 + i, 2, ref);
    });
    app.commit();
    expect(pairs(db, 'm')).toHaveLength(7);
    expect(pairs(db, 'heir')).toHaveLength(1);
  });
});

describe('labels', () => {
  test('order and empty values do not matter, and what is accepted can be compacted', async () => {
    const db = await openForTest();
    const odd = JSON.parse('{"__proto__":"p","\\uff5e":"1","\\ud83d\\ude00":"a\\nb"}');
    put(db, T0, 1, { b: '2', a: '1' });
    put(db, T0 + 1, 2, { a: '1', empty: '', b: '2' });
    db.insert([{ metric: 'http.server.duration', labels: odd, timestamp: T0, value: 3 }]);
    const before = contents(db.select());
    await db.compact({ all: true });
    expect(contents(db.select())).toEqual(before);
    expect(pairs(db, 'm{a="1"}')).toHaveLength(2);
    const [dotted] = db.select('http.server.duration');
    expect(dotted.labelList.filter((_, i) => i % 2 === 0)).toEqual([
      '__name__',
      '__proto__',
      '\uff5e',
      '😀',
    ]);
  });

  test.each([[{}], [{ a: '' }], [{ '': 'x' }], [{ a: 1 }], [null], [{ a: '\ud800' }]])(
    '%j is refused',
    async (labels) => {
      const app = (await openForTest()).appender();
      expect(codeOf(() => app.append(labels, T0, 1))).toBe('INVALID_LABELS');
    },
  );

  test('a row whose labels are a Map, or name another metric, is refused', async () => {
    const db = await openForTest();
    put(db, T0, 1);
    for (const labels of [new Map([['a', 'b']]), { __name__: 'n' }, 'host=a', ['a'], 5]) {
      expect(codeOf(() => put(db, T0 + 1, 1, labels))).toBe('INVALID_LABELS');
    }
  });

  test('past maxHeadSeries only new series are refused', async () => {
    const db = await openForTest(undefined, { maxHeadSeries: 1 });
    put(db, T0, 1);
    expect(codeOf(() => put(db, T0, 1, { a: 'b' }))).toBe('LIMIT_EXCEEDED');
    put(db, T0 + 1, 2);
    expect(pairs(db, '{}')).toHaveLength(2);
  });
});

describe('time rules', () => {
  test('one sample dated 2098 is refused, and the others go on', async () => {
    const db = await openForTest();
    const app = db.appender();
    app.append(M, T0, 1);
    expect(codeOf(() => app.append(M, Date.UTC(2098, 0), 2))).toBe('TOO_FAR_IN_FUTURE');
    app.append(M, T0 + 1, 3);
    app.commit();
    expect(pairs(db, 'm')).toEqual([
      [T0, 1],
      [T0 + 1, 3],
    ]);
  });

  test.each([1.5, Number.NaN, Infinity, -(2 ** 53), '1', 1n, undefined, new Date(Number.NaN)])(
    'the timestamp %s is refused',
    async (time) => {
      const app = (await openForTest()).appender();
      expect(codeOf(() => app.append(M, time, 1))).toBe('INVALID_ARGUMENT');
    },
  );

  test('repeating the newest sample does nothing, and contradicting it is refused', async () => {
    const db = await openForTest();
    put(db, T0, 0);
    put(db, T0, 0);
    expect(codeOf(() => put(db, T0, -0))).toBe('DUPLICATE_SAMPLE');
    const app = db.appender();
    app.append(M, T0 + 1, 1);
    expect(codeOf(() => app.append(M, T0 + 1, 2))).toBe('DUPLICATE_SAMPLE');
    app.commit();
    expect(db.stats().samples).toBe(2);
  });

  test("a window of 0 gives Prometheus's errors, and a limited one TOO_OLD", async () => {
    const strict = await openForTest(undefined, { outOfOrderWindow: 0 });
    put(strict, T0, 1);
    expect(codeOf(() => put(strict, T0 - 1, 1))).toBe('OUT_OF_ORDER');
    expect(codeOf(() => put(strict, T0 - HOUR - 1, 1, { a: 'b' }))).toBe('OUT_OF_BOUNDS');
    put(strict, T0 - HOUR, 1, { a: 'b' });

    const limited = await openForTest(undefined, { outOfOrderWindow: '10m' });
    put(limited, T0, 1);
    put(limited, T0 - 10 * MINUTE, 1);
    expect(() => put(limited, T0 - 10 * MINUTE - 1, 1)).toThrow(
      expect.objectContaining({
        code: 'TOO_OLD',
        message: expect.stringContaining('{__name__="m"}'),
      }),
    );
  });

  test('times at and before zero, and at the ends of the range, survive every stage', async () => {
    const directory = temporaryFolder();
    const times = [1 - 2 ** 52, -3 * HOUR, -1, 0, 1, 3 * HOUR, 2 ** 52 - 1];
    const expected = times.map((time, i) => [time, i]);
    const options = { maxFuture: Infinity };
    let db = await openForTest(directory, options);
    for (const [time, value] of expected) put(db, time, value);
    await db.close();
    db = await openForTest(directory, options);
    expect(pairs(db, 'm')).toEqual(expected);
    await db.compact({ all: true });
    expect(pairs(db, 'm', { minTime: -Number.MAX_VALUE, maxTime: Infinity })).toEqual(expected);
    expect(pairs(db, 'm', { minTime: -1, maxTime: 0 })).toEqual(expected.slice(2, 4));
  });
});

describe('kinds of sample', () => {
  test('a stale marker, a NaN and -0 keep their bits through log, chunks_head, worker and merge', async () => {
    const directory = temporaryFolder();
    let db = await openForTest(directory);
    const app = db.appender();
    for (let i = 0; i < 900; i += 3) {
      app.appendStale(M, T0 + i * 15_000);
      app.append(M, T0 + (i + 1) * 15_000, Number.NaN);
      app.append(M, T0 + (i + 2) * 15_000, -0);
    }
    app.commit();
    const read = () => [...db.select('m')][0].samples().values;
    const bits = () => new BigUint64Array(read().buffer);
    const written = bits();
    expect([written[0], written[2]]).toEqual([0x7ff0000000000002n, 1n << 63n]);
    expect([0, 1, 2].map((i) => isStaleMarker(read(), i))).toEqual([true, false, false]);
    await db.close();
    db = await openForTest(directory);
    expect(bits()).toEqual(written);
    await db.compact({ all: true });
    expect(db.stats().blocks.map(({ level }) => level)).toEqual([2]);
    expect(bits()).toEqual(written);
  });

  test.each([
    ['one commit each', true, 'xor'],
    ['one commit in all', false, 'xor'],
    ['XOR2 chunks', true, 'xor2'],
  ])('a series changes type over time: %s', async (_, commitEach, floatEncoding) => {
    const directory = temporaryFolder();
    let db = await openForTest(directory, { floatEncoding });
    const app = db.appender();
    const steps = [
      (t) => app.append(M, t, 1),
      (t) => app.appendHistogram(M, t, { count: 3, sum: 4, positiveCounts: [1, 2] }),
      (t) => app.appendHistogram(M, t, { count: 9, sum: 9, positiveCounts: [2, 3, 4] }),
      (t) => app.appendHistogram(M, t, { count: 1.5, sum: 2, positiveCounts: [1.5] }),
      (t) =>
        app.appendHistogram(M, t, { count: 2, sum: 2, customValues: [1], positiveCounts: [1, 1] }),
      (t) =>
        app.appendHistogram(M, t, { count: 1, sum: 1, positiveCounts: [1] }, undefined, T0 - 7),
      (t) => app.append(M, t, 2, undefined, T0 - 5),
      (t) => app.append(M, t, 3),
    ];
    steps.forEach((step, i) => {
      step(T0 + i);
      if (commitEach) app.commit();
    });
    app.commit();

    const check = () => {
      const { values, histograms, startTimes } = [...db.select('m')][0].samples();
      expect([...values].map((value, i) => histograms[i]?.count ?? -value)).toEqual([
        -1, 3, 9, 1.5, 2, 1, -2, -3,
      ]);
      expect(histograms[2].positiveCounts).toEqual([2, 3, 4]);
      expect(histograms[3].kind).toBe('float');
      expect(histograms[4].customValues).toEqual([1]);
      expect([...startTimes]).toEqual([0, 0, 0, 0, 0, T0 - 7, T0 - 5, 0]);
    };
    check();
    await db.close();
    db = await openForTest(directory, { floatEncoding });
    check();
    await db.compact({ all: true });
    check();
  });

  test('XOR is the default encoding, and XOR2 an option', async () => {
    for (const [floatEncoding, encoding] of [
      [undefined, 1],
      ['xor2', 4],
    ]) {
      const db = await openForTest(undefined, { floatEncoding });
      put(db, T0, 1);
      await db.flush();
      expect([...db.select()][0].chunks()[0].encoding).toBe(encoding);
    }
  });

  test('exemplars and metadata outlive a flush and a restart, until they are deleted', async () => {
    const directory = temporaryFolder();
    let db = await openForTest(directory, { maxExemplars: 2 });
    const app = db.appender();
    app.append(M, T0, 1);
    for (const i of [0, 1, 2])
      app.appendExemplar(M, { timestamp: T0 + i, value: i, labels: { trace: `t${i}` } });
    app.setMetadata(M, { type: 'counter', unit: 'seconds', help: 'Time spent.' });
    app.commit();
    await db.flush();
    await db.close();

    db = await openForTest(directory);
    expect(db.exemplars('m', { maxTime: T0 + 1 })).toEqual([
      { labels: M, exemplars: [{ timestamp: T0 + 1, value: 1, labels: { trace: 't1' } }] },
    ]);
    expect(db.metadata()).toEqual([
      { metric: 'm', type: 'counter', unit: 'seconds', help: 'Time spent.' },
    ]);
    await db.delete('m');
    await db.close();
    db = await openForTest(directory);
    expect([db.exemplars(), db.metadata()]).toEqual([[], []]);
  });
});
