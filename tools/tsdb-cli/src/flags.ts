import { TsdbError } from '@sediment-tsdb/bytes';
import type { Command } from 'commander';

/** Where promtool looks if it is given no directory. */
export const DEFAULT_DIRECTORY = 'data/';

export interface MatchFlags {
  readonly match?: string[];
}

export interface JsonFlag {
  readonly json?: boolean;
}

export interface DryRunFlag {
  readonly dryRun?: boolean;
}

/** An error that exits with 2. */
export function wrongCall(message: string): TsdbError {
  return new TsdbError('INVALID_ARGUMENT', message);
}

/** Adds examples to the help. Each is a command line without the leading `tsdb-cli`. */
export function addExamples(command: Command, ...examples: string[]): Command {
  const lines = examples.map((example) => `  tsdb-cli ${example}`).join('\n');
  return command.addHelpText('after', `\nExample${examples.length > 1 ? 's' : ''}:\n${lines}`);
}

/** `--match`, which may be repeated. */
export function addMatch(
  command: Command,
  { required = false }: { required?: boolean } = {},
): Command {
  const help = 'a series selector; repeat it to take the series that match any';
  return command[required ? 'requiredOption' : 'option']('--match <selector>', help, collect);
}

export function addJson(command: Command): Command {
  return command.option('--json', 'print JSON');
}

export function addDryRun(command: Command): Command {
  return command.option('--dry-run', 'show the effect, and change nothing');
}

/** The parser of a flag that may be repeated. */
export function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

/** The parser of a flag that takes `a,b,c` and may be repeated. */
export function commaList(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, ...value.split(',')];
}

/** The parser of a flag that takes one of some words. */
export function oneOf<Word extends string>(
  flag: string,
  words: readonly Word[],
): (text: string) => Word {
  return (text) => {
    const word = words.find((known) => known === text);
    if (word !== undefined) return word;
    throw wrongCall(`${flag} takes one of ${words.join(', ')}, not ${JSON.stringify(text)}`);
  };
}

/** The parser of a flag that takes a whole number. */
export function wholeNumber(flag: string, least = 0): (text: string) => number {
  return (text) => {
    const value = /^\d+$/.test(text) ? Number(text) : Number.NaN;
    if (Number.isSafeInteger(value) && value >= least) return value;
    throw wrongCall(`${flag} takes a whole number from ${least} up, not ${JSON.stringify(text)}`);
  };
}

/** The parser of a flag that takes `name=value` and may be repeated. */
export function pairs(
  flag: string,
): (text: string, earlier?: Record<string, string>) => Record<string, string> {
  return (text, earlier = {}) => {
    const at = text.indexOf('=');
    if (at < 1) throw wrongCall(`${flag} takes name=value, not ${JSON.stringify(text)}`);
    return { ...earlier, [text.slice(0, at)]: text.slice(at + 1) };
  };
}
