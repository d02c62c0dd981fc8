// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are Go's templates
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { TsdbError } from '@sediment-tsdb/bytes';
import {
  hasPeer,
  peerPath,
  runProgram,
  seededRandom,
  startPrometheus,
  temporaryFolder,
  waitFor,
} from '@sediment-tsdb/harness';
import { formatLabels, fromLabelList, type Labels, toLabelList } from '@sediment-tsdb/labels';
import { describe, expect, test } from 'vitest';
import { parseRelabelConfigs } from './relabel-config.js';
import { compileRelabeling } from './relabeler.js';

const SERIES: Labels[] = [
  {
    __name__: 'requests_total',
    host: 'web-01.example:9100',
    path: '/A/b',
    code: '200',
    peer: '200',
  },
  {
    __name__: 'requests_total',
    host: 'db-2',
    path: '',
    code: '500',
    meta_zone: 'eu',
    meta_rack: '7',
  },
  { __name__: 'Temperature', host: 'Straße İΣ ᾳᾀ ǆ 😀', code: '1.10' },
  { __name__: 'up_time', peer: 'x' },
];

/** Each is the YAML of one list of steps. */
const VALID = [
  '{source_labels: [host], target_label: copy}',
  '{target_label: fixed, replacement: 007}',
  '{target_label: code, replacement: ""}',
  '{target_label: code, replacement: null}',
  '{source_labels: [code], regex: 1.10, target_label: hit, replacement: yes}',
  '{source_labels: [path], regex: null, target_label: empty, replacement: a}',
  '{source_labels: [host], regex: "(\\\\w+)-(\\\\d+)(.*)", target_label: x, replacement: "$2 ${1}y $1y $$1 $9 $0 $01"}',
  '{source_labels: [host], regex: "(?P<role>[a-z]+)-(x)?.*", target_label: x, replacement: "$role ${role}_$2 ${ $ $-${none} ${role"}',
  '{source_labels: [host], regex: "(.*?)(\\\\d*)", target_label: x, replacement: "$2|$1"}',
  '{source_labels: [host], regex: "(.*) (.)", target_label: x, replacement: "$2$1"}',
  '{source_labels: [host], regex: "web|db-2", target_label: anchored, replacement: a}',
  '{source_labels: [host], regex: "(?i)(WEB).*", target_label: "is_$1", replacement: a}',
  '{source_labels: [code, path, none], separator: "@", target_label: joined}',
  '{source_labels: [code, peer], target_label: joined}',
  '{source_labels: [__name__], regex: "(.*)_total", target_label: __name__, replacement: "$1:sum"}',
  '{action: keep, source_labels: [code], regex: "2..|"}',
  '{action: DROP, source_labels: [__name__, code], regex: "req.*;5.*"}',
  '{action: keepequal, source_labels: [code], target_label: peer}',
  '{action: dropequal, source_labels: [code], target_label: peer}',
  '{action: lowercase, source_labels: [host, path], target_label: x}',
  '{action: uppercase, source_labels: [host], target_label: host}',
  '{action: hashmod, source_labels: [host, code], modulus: 7, target_label: shard}',
  '{action: hashmod, source_labels: [host], modulus: 18446744073709551557, target_label: shard}',
  '{action: labelmap, regex: "meta_(.*)"}',
  '{action: labelmap, regex: "(code|host|peer)", replacement: one}',
  '{action: labeldrop, regex: "meta_.*|p.*"}',
  '{action: labelkeep, regex: "__name__|host|meta_zone"}',
  '{source_labels: [host], target_label: __tmp}, {action: labeldrop, regex: host}, {source_labels: [__tmp], target_label: node}',
];

const INVALID = [
  '{action: rename}',
  '{source_label: [a], target_label: b}',
  '{source_labels: a, target_label: b}',
  '{source_labels: [a]}',
  '{regex: "(a", target_label: b}',
  '{action: drop, regex: "(?=a)"}',
  '{action: hashmod, source_labels: [a], target_label: b}',
  '{action: hashmod, modulus: -1, target_label: b}',
  '{action: lowercase, source_labels: [a], target_label: b, replacement: c}',
  '{action: keepequal, source_labels: [a], target_label: b, regex: c}',
  '{action: labeldrop, source_labels: [a], regex: b}',
  '{action: labelmap, replacement: ""}',
  '{regex: a, regex: b, target_label: c}',
  'null',
];

function relabel(steps: string, labels: Labels): Labels | undefined {
  const list = compileRelabeling(parseRelabelConfigs(`[${steps}]`))(toLabelList(labels));
  return list && fromLabelList(list);
}

describe.skipIf(!hasPeer('prometheus'))('beside Prometheus', () => {
  test('every action gives the labels that a scrape gets', async () => {
    // A sample's value tells which case and series it came from.
    const idOf = (job: number, series: number): number => 1e6 + 100 * job + series;
    const target = createServer((request, response) => {
      const lines = SERIES.map(({ __name__, ...labels }, series) => {
        const pairs = Object.entries(labels).map(([name, value]) => `${name}="${value}"`);
        return `${__name__}{${pairs}} ${idOf(Number(request.url?.slice(1)), series)}\n`;
      });
      response.end(lines.join(''));
    }).listen(0, '127.0.0.1');
    await once(target, 'listening');
    const instance = `127.0.0.1:${(target.address() as AddressInfo).port}`;
    const stepsOf = (job: number): string =>
      `${VALID[job]}, {target_label: case, replacement: "${job}"}`;
    const jobs = VALID.map(
      (_, job) =>
        `- {job_name: "${job}", metrics_path: /${job}, static_configs: [{targets: ["${instance}"]}], metric_relabel_configs: [${stepsOf(job)}]}`,
    );
    const config = `global: {scrape_interval: 300ms}\nscrape_configs:\n${jobs.join('\n')}\n`;
    const server = await startPrometheus({ config });
    try {
      await waitFor(
        'all scrapes',
        async () => (await server.query('up == 1')).length === VALID.length,
      );
      const scraped = (await server.query('{case!=""}')).map(({ metric, value }) => [
        Number(value?.[1]),
        formatLabels(toLabelList(metric)),
      ]);
      const ours = VALID.flatMap((_, job) =>
        SERIES.flatMap((labels, series) => {
          const result = relabel(stepsOf(job), { ...labels, job: String(job), instance });
          return result === undefined
            ? []
            : [[idOf(job, series), formatLabels(toLabelList(result))]];
        }),
      );
      expect(ours.length).toBeGreaterThan(100);
      expect(Object.fromEntries(ours)).toEqual(Object.fromEntries(scraped));
    } finally {
      await server.stop();
      target.close();
    }
  });

  test('what is refused here, promtool refuses too', () => {
    const file = join(temporaryFolder(), 'prometheus.yml');
    const accepted = [VALID[0], ...INVALID].filter((steps) => {
      writeFileSync(file, `scrape_configs: [{job_name: a, metric_relabel_configs: [${steps}]}]`);
      return runProgram(peerPath('promtool'), ['check', 'config', file]).status === 0;
    });
    expect(accepted).toEqual([VALID[0]]);
  });
});

test.each(INVALID)('%s is refused', (steps) => {
  expect(() => relabel(steps, SERIES[0])).toThrow(/^relabel step 1: |^this is not YAML: .* line 1/);
});

test('as in Prometheus 3, a dot matches a newline and a name may be any text', () => {
  const steps =
    '{source_labels: [a], regex: "(.*)", target_label: "http.$1"}, {target_label: __proto__, replacement: p}';
  expect(Object.entries(relabel(steps, { a: 'x\ny' }) ?? {})).toEqual([
    ['__proto__', 'p'],
    ['a', 'x\ny'],
    ['http.x\ny', 'x\ny'],
  ]);
});

test('a series that would lose its name is an error, and is not dropped', () => {
  expect(() => relabel('{action: labelkeep, regex: host}', SERIES[0])).toThrow(
    /requests_total.* with no name/,
  );
});

test('the list may stand under its Prometheus key, and may use anchors', () => {
  const text =
    'metric_relabel_configs:\n- &drop {action: labeldrop, regex: a}\n- {<<: *drop, regex: b}\n';
  expect(parseRelabelConfigs(text)).toMatchObject([
    { regex: 'a' },
    { action: 'labeldrop', regex: 'b' },
  ]);
  expect(() => parseRelabelConfigs('scrape_configs: []')).toThrow(/expected a list of steps/);
  expect(() => parseRelabelConfigs('')).toThrow(/expected a list of steps/);
});

test('a mutated configuration works or gives a TsdbError', () => {
  const random = seededRandom(5);
  const outcomes = new Set<string>();
  for (let round = 0; round < 500; round++) {
    const characters = [...random.pick(VALID)];
    for (let edits = random.integer(1, 3); edits > 0; edits--) {
      characters.splice(
        random.integer(0, characters.length),
        random.integer(0, 2),
        random.pick([...'{}[]()*&!$\\:,"\' \n0a']),
      );
    }
    try {
      relabel(characters.join(''), random.pick(SERIES));
      outcomes.add('works');
    } catch (error) {
      expect(error, characters.join('')).toBeInstanceOf(TsdbError);
      outcomes.add('refused');
    }
  }
  expect(outcomes.size).toBe(2);
});
