import { hasPeer, promtool, promtoolDump, temporaryFolder } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { temporaryFile } from '../testing/directories.js';
import { cli, runCli } from '../testing/run-cli.js';

const SAMPLES = Array.from(
  { length: 50 },
  (_, i) => `a{k="v"} ${i} ${1700000000.5 + 1000 * i}\n`,
).join('');

/** Names differ by chance, and sizes by the keys that newer releases put in meta.json. */
function withoutNamesAndSizes(table: string): string {
  return table.replace(/^\w{26}/gm, 'ULID').replace(/\d\w*$/gm, 'SIZE');
}

test
  .skipIf(!hasPeer('promtool'))
  .each([
    [['openmetrics']],
    [['-r', 'openmetrics', '--max-block-duration=7h']],
    [['--max-block-duration', '24h', 'openmetrics', '-q']],
  ])('%j prints and stores what promtool does', (flags) => {
  const args = ['create-blocks-from', ...flags, temporaryFile('input.om', `${SAMPLES}# EOF\n`)];
  const [ours, theirs] = [temporaryFolder(), temporaryFolder()];
  expect(withoutNamesAndSizes(cli([...args, ours]))).toBe(
    withoutNamesAndSizes(promtool(['tsdb', ...args, theirs])),
  );
  expect(promtoolDump(ours)).toBe(promtoolDump(theirs));
});

test('labels are added to what comes from standard input', () => {
  const directory = temporaryFolder();
  const labels = ['--label=x=1=2', '--label', 'y=3'];
  cli(['create-blocks-from', 'openmetrics', ...labels, '-', directory], {
    input: 'a 1 1\n# EOF\n',
  });
  expect(cli(['dump', directory])).toBe('{__name__="a", x="1=2", y="3"} 1 1000\n');
});

test('a fault in the input exits with 1 and names its line', () => {
  const result = runCli(['create-blocks-from', 'openmetrics', '-', temporaryFolder()], {
    input: SAMPLES,
  });
  expect(result).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(/line 5\d.*# EOF/),
  });
});

test('rules says why it is not there', () => {
  const result = runCli(['create-blocks-from', 'rules', '--start', '1', 'rules.yml']);
  expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining('PromQL') });
});
