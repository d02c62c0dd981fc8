import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { diskFileSystem } from '@sediment-tsdb/fs';
import {
  copyCorpusDirectory,
  corpusPath,
  dumpDigest,
  expectedDumps,
  hasCorpus,
  hasPeer,
  promtoolDump,
} from '@sediment-tsdb/harness';
import { formatLabels, labelValue, parseSelector } from '@sediment-tsdb/labels';
import { describe, expect, test } from 'vitest';
import { IndexReader } from './index.js';
import { fileOf, readSeries, readSymbols, writeIndex } from './testing/fixtures.js';

function indexPaths(directory: string): string[] {
  return readdirSync(directory)
    .map((block) => join(directory, block, 'index'))
    .filter((path) => existsSync(path));
}

function rewrite(reader: IndexReader): Buffer {
  return Buffer.from(writeIndex(readSeries(reader), { symbols: readSymbols(reader) }));
}

describe.skipIf(!hasCorpus())('indexes that other systems wrote', () => {
  const servers = ['promscale-2.34', 'tothenew-2.51', 'vm-prom-snapshot', 'mimir-ooo-block'];

  test.each([...servers, 'index-v1', 'thanos-downsampled'])('%s is consistent', (name) => {
    for (const path of indexPaths(corpusPath('dirs', name))) {
      for (const file of [diskFileSystem.map(path), diskFileSystem.open(path)]) {
        const reader = new IndexReader(file);
        const meta = JSON.parse(readFileSync(join(dirname(path), 'meta.json'), 'utf8'));
        const ids = reader.select([]);
        const series = readSeries(reader, ids);
        expect(series).toHaveLength(meta.stats.numSeries);
        expect(series.flatMap(({ chunks }) => chunks)).toHaveLength(meta.stats.numChunks);
        for (const entry of reader.postingsEntries()) {
          const having = ids.filter(
            (_, i) => labelValue(series[i].labels, entry.name) === entry.value,
          );
          expect(reader.postings(entry.name, entry.value).join()).toBe(having.join());
          expect(entry.ids().join()).toBe(having.join());
        }
        for (const { name, valueCount } of reader.labelIndices()) {
          expect(reader.labelValues(name)).toHaveLength(valueCount);
        }
        file.close();
      }
    }
  });

  test.each(servers)('%s is rewritten byte for byte', (name) => {
    const paths = indexPaths(corpusPath('dirs', name));
    const differing = paths.filter((path) => {
      const original = readFileSync(path);
      return !original.equals(rewrite(new IndexReader(fileOf(original))));
    });
    expect(paths).not.toEqual([]);
    expect(differing).toEqual([]);
  });

  test('an index with no label indices is rewritten the same up to the end of its series', () => {
    const original = readFileSync(indexPaths(corpusPath('dirs', 'thanos-downsampled'))[0]);
    const reader = new IndexReader(fileOf(original));
    const end = reader.toc.postings;
    expect(reader.labelIndices()).toEqual([]);
    expect(rewrite(reader).subarray(0, end)).toEqual(original.subarray(0, end));
  });

  describe.skipIf(!hasPeer('promtool'))('beside promtool', () => {
    test('version 1 rewritten as version 2 holds the same samples', () => {
      const directory = copyCorpusDirectory('index-v1');
      const [path] = indexPaths(directory);
      const reader = new IndexReader(fileOf(readFileSync(path)));
      expect(reader.version).toBe(1);
      writeFileSync(path, rewrite(reader));
      const expected = expectedDumps().find((row) => row.directory === 'index-v1');
      expect(expected).toMatchObject(dumpDigest(promtoolDump(directory)));
    });

    test.each([
      ['index-v1', '{bar=~"1.*", foo!="meh"}'],
      ['index-v1', '{foo=~"ba[rz]", bar=""}'],
      ['vm-prom-snapshot', '{__name__=~"go_.*_bytes.*", le!~".+"}'],
      ['vm-prom-snapshot', '{__name__=~"(?i)GO_\\\\w+", quantile=~"0.5|"}'],
    ])('%s gives the same series for %s', (name, match) => {
      const directory = corpusPath('dirs', name);
      const lines = promtoolDump(directory, { match }).trimEnd().split('\n');
      const expected = new Set(lines.map((line) => line.slice(0, line.lastIndexOf('}') + 1)));
      const reader = new IndexReader(fileOf(readFileSync(indexPaths(directory)[0])));
      const series = readSeries(reader, reader.select(parseSelector(match)));
      expect(series.map(({ labels }) => formatLabels(labels))).toEqual([...expected]);
    });
  });
});
