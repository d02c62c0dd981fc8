import { readFileSync } from 'node:fs';
import { type PushOptions, push } from '@sediment-tsdb/remote';
import type { Command } from 'commander';
import { checkDirectory, LOGGING } from '../database.js';
import { markFailed } from '../exit.js';
import {
  addExamples,
  addJson,
  addMatch,
  collect,
  type JsonFlag,
  type MatchFlags,
  pairs,
  wholeNumber,
  wrongCall,
} from '../flags.js';
import { print, printJson } from '../output.js';
import { withProgress } from '../progress.js';
import { addTimeRange, duration, storedRange, type TimeFlags } from '../time-flags.js';
import { plural } from '../units.js';

interface Flags extends TimeFlags, MatchFlags, JsonFlag {
  readonly url: string;
  readonly label?: Record<string, string>;
  readonly header?: string[];
  readonly tokenFile?: string;
  readonly username?: string;
  readonly passwordFile?: string;
  readonly batchSize?: number;
  readonly timeout?: number;
  readonly retryFor?: number;
  readonly histograms: boolean;
  readonly splitRefused: boolean;
  readonly skipRefused?: boolean;
  readonly positionFile?: string;
  readonly restart?: boolean;
}

const TOKEN_VARIABLE = 'SEDIMENT_PUSH_TOKEN';
const PASSWORD_VARIABLE = 'SEDIMENT_PUSH_PASSWORD';

export function define(command: Command): void {
  command
    .description(
      'Send stored samples by remote write, oldest first. Run it again to go on where it stopped.',
    )
    .argument('<dir>', 'a data directory, or one block')
    .requiredOption('--url <url>', "the receiver's remote write URL");
  addTimeRange(addMatch(command))
    .option('--label <name=value>', 'add this to series that lack the name', pairs('--label'))
    .option('--header <name:value>', 'one more header; may be repeated', collect)
    .option('--token-file <path>', `holds a bearer token (or ${TOKEN_VARIABLE})`)
    .option('--username <name>', 'for basic authentication')
    .option('--password-file <path>', `holds the password (or ${PASSWORD_VARIABLE})`)
    .option('--batch-size <n>', 'samples a request (default: 5000)', wholeNumber('--batch-size', 1))
    .option('--timeout <duration>', 'of a request (default: 30s)', duration('--timeout'))
    .option('--retry-for <duration>', 'while it is down (default: 1m)', duration('--retry-for'))
    .option('--no-histograms', 'leave out native histograms')
    .option('--skip-refused', 'go on past samples that the receiver refuses')
    .option('--no-split-refused', 'for a receiver that keeps the good part of a refused request')
    .option('--position-file <path>', 'where to note progress (default: in <dir>/remote-write)')
    .option('--restart', 'forget the progress of earlier runs');
  addJson(command).action(run);
  addExamples(
    command,
    'push ./data --url http://127.0.0.1:8428/api/v1/write --label site=lab',
    'push ./data --url https://mimir.internal/api/v1/push --header X-Scope-OrgID:lab --token-file ./token',
  );
}

async function run(directory: string, flags: Flags): Promise<void> {
  const { label, header = [], tokenFile, username, passwordFile, json, ...rest } = flags;
  const options: PushOptions = {
    ...rest,
    ...storedRange(flags),
    ...credentials(flags),
    externalLabels: label,
    headers: Object.fromEntries(header.map(parseHeader)),
    logger: LOGGING.logger,
  };
  checkDirectory(directory);
  const result = await withProgress((task) => push(directory, { ...options, ...task }));
  const { sent, refused, repeated, resumed, unreadableBlocks } = result;
  if (refused > 0 || unreadableBlocks.length > 0) markFailed();
  if (json) return printJson(result);
  print(`Sent ${plural(sent, 'sample')}${resumed ? ', going on from an earlier push' : ''}.`);
  if (repeated > 0) print(`${plural(repeated, 'sample')} went twice, and the repeat was refused.`);
  if (refused > 0) print(`The receiver refused ${plural(refused, 'sample')}.`);
}

/** Secrets come from files or the environment, since other users can read a command line. */
function credentials({
  tokenFile,
  username,
  passwordFile,
}: Flags): Pick<PushOptions, 'bearerToken' | 'basicAuth'> {
  const secret = (file: string | undefined, variable: string): string | undefined =>
    file === undefined
      ? process.env[variable] || undefined
      : readFileSync(file, 'utf8').replace(/\r?\n$/, '');
  const bearerToken = secret(tokenFile, TOKEN_VARIABLE);
  if (username === undefined) {
    if (passwordFile !== undefined) throw wrongCall('--password-file needs --username');
    return { bearerToken };
  }
  const password = secret(passwordFile, PASSWORD_VARIABLE);
  if (password !== undefined) return { bearerToken, basicAuth: { username, password } };
  throw wrongCall(`--username needs --password-file or ${PASSWORD_VARIABLE}`);
}

function parseHeader(text: string): [name: string, value: string] {
  const [, name, value] = /^([^:=]+)[:=](.*)$/s.exec(text) ?? [];
  // The text is not shown: it may be a secret.
  if (name === undefined) throw wrongCall('--header takes name:value');
  return [name.trim(), value.trim()];
}
