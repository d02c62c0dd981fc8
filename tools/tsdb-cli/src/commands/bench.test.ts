import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  dumpDigest,
  hasPeer,
  promtool,
  promtoolDump,
  temporaryFolder,
} from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { temporaryFile } from '../testing/directories.js';
import { cli } from '../testing/run-cli.js';

test.skipIf(!hasPeer('promtool'))('it prints and stores what promtool does', () => {
  const lines = ['1', '2', '2', '3', '4'].map((id) => `{"__name__":"a","id":"${id}"}\n`);
  const args = [
    'bench',
    'write',
    '--metrics=3',
    '--scrapes=150',
    temporaryFile('series.json', lines.join('')),
  ];
  const [ours, theirs] = [temporaryFolder(), temporaryFolder()];
  const untimed = (text: string): string => text.replace(/(duration=|sec: )\S+/g, '$1');
  expect(untimed(cli([...args, '--out', ours]))).toBe(
    untimed(promtool(['tsdb', ...args, '--out', theirs])),
  );
  expect(dumpDigest(promtoolDump(join(ours, 'storage')))).toEqual(
    dumpDigest(promtoolDump(join(theirs, 'storage'))),
  );
});

test('with no file it makes distinct series, and replaces only its own folder', () => {
  const out = temporaryFolder();
  writeFileSync(join(out, 'notes.txt'), '');
  for (const metrics of [1500, 1200]) {
    const result = JSON.parse(
      cli(['bench', 'write', `--out=${out}`, `--metrics=${metrics}`, '--scrapes=1', '--json']),
    );
    expect(result).toMatchObject({ series: metrics, samples: 100 * metrics });
  }
  expect(dumpDigest(cli(['dump', '--format=seriesjson', join(out, 'storage')])).lines).toBe(1200);
  expect(existsSync(join(out, 'notes.txt'))).toBe(true);
});
