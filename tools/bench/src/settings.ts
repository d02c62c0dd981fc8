import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';

const SIZES = ['tiny', 'quick', 'full'] as const;
export type Size = (typeof SIZES)[number];

/** The command line. What is undefined is left to each benchmark. */
export interface Settings {
  /** Benchmarks, or with `merge` files. */
  readonly names: readonly string[];
  readonly size: Size;
  readonly series?: number;
  readonly blocks?: number;
  readonly churn?: number;
  readonly overlap?: number;
  readonly tombstones?: number;
  readonly runs?: number;
  readonly directory?: string;
  readonly peers: boolean;
  readonly work?: string;
  readonly profile?: string;
  readonly format: 'table' | 'json' | 'markdown';
  readonly save?: string;
  readonly svg?: string;
  readonly merge: boolean;
  readonly help: boolean;
}

export class WrongCall extends Error {}

export const USAGE = `Usage: npm run bench -- [BENCHMARK...] [FLAGS]
       npm run bench -- --merge FILE... [FLAGS]

Input:
  --size SIZE         tiny, quick (the default) or full
  --series N          series, in place of the size's
  --blocks N          blocks to compact (default 3)
  --churn SHARE       instances replaced: in each block (default 0), and in churn (default 0.6)
  --overlap SHARE     time that a block shares with the next, in that row (default 0.5)
  --tombstones SHARE  series with deleted samples, in that row (default 0.1)
  --directory DIR     your own data directory, which is copied first
Running:
  --runs N            runs of each side (default: 3, or fewer once a side has taken 20 s)
  --no-peers          measure Sediment alone
  --work DIR          keep the generated input here, and use it again
  --profile DIR       write CPU profiles of Sediment's processes here
Output:
  --json, --markdown  print that in place of the table
  --save FILE         also write the JSON to a file, after each benchmark
  --svg FILE          also draw a chart
  --merge             run nothing, and report the saved files as one; a later row replaces its like`;

const TEXT = { type: 'string' } as const;
const SWITCH = { type: 'boolean', default: false } as const;
const OPTIONS = {
  ...{ size: TEXT, series: TEXT, blocks: TEXT, churn: TEXT, overlap: TEXT, tombstones: TEXT },
  ...{ directory: TEXT, runs: TEXT, work: TEXT, profile: TEXT, save: TEXT, svg: TEXT },
  ...{ 'no-peers': SWITCH, json: SWITCH, markdown: SWITCH, merge: SWITCH, help: SWITCH },
};

export function parseSettings(args: string[]): Settings {
  const { values, positionals } = parse(args);
  const size = SIZES.find((name) => name === (values.size ?? 'quick'));
  if (size === undefined) throw new WrongCall(`--size must be one of ${SIZES.join(', ')}`);
  if (values.json && values.markdown) throw new WrongCall('give --json or --markdown, not both');
  const directory = path(values.directory);
  if (directory !== undefined && !existsSync(directory)) {
    throw new WrongCall(`--directory: ${directory} does not exist`);
  }
  return {
    names: values.merge ? positionals.map((file) => path(file) as string) : positionals,
    size,
    series: wholeNumber('series', values.series, 100),
    blocks: wholeNumber('blocks', values.blocks, 3),
    churn: share('churn', values.churn),
    overlap: share('overlap', values.overlap),
    tombstones: share('tombstones', values.tombstones),
    runs: wholeNumber('runs', values.runs, 1),
    directory,
    peers: !values['no-peers'],
    work: path(values.work),
    profile: path(values.profile),
    format: values.json ? 'json' : values.markdown ? 'markdown' : 'table',
    save: path(values.save),
    svg: path(values.svg),
    merge: values.merge,
    help: values.help,
  };
}

function parse(args: string[]) {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw new WrongCall((error as Error).message);
  }
}

function wholeNumber(flag: string, text: string | undefined, least: number): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
  throw new WrongCall(`--${flag} must be a whole number from ${least} up, and is "${text}"`);
}

function share(flag: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d*\.?\d+$/.test(text) && Number(text) <= 1) return Number(text);
  throw new WrongCall(`--${flag} must be a share from 0 to 1, and is "${text}"`);
}

function path(text: string | undefined): string | undefined {
  return text === undefined ? undefined : resolve(text);
}
