import { createRequire } from 'node:module';
import type * as Commander from 'commander';
import { COMMANDS } from './command-table.js';
import { printable, writeToStderr } from './terminal.js';

const require = createRequire(import.meta.url);

/**
 * Turns `help bench write` into `bench write --help`, and leaves a mistyped command on its own, so
 * that it gets a suggestion instead of the general help.
 */
export function normalizeHelp(args: readonly string[]): readonly string[] {
  const words = args[0] === 'help' && args.length > 1 ? [...args.slice(1), '--help'] : args;
  const [first = '-'] = words;
  const isKnown = Object.values(COMMANDS).some((entries) =>
    entries.some(([name]) => name === first),
  );
  return isKnown || first === 'help' || first.startsWith('-') ? words : [first];
}

/** The program, in which only the command that `args` name is more than a line of help. */
export async function buildProgram(args: readonly string[]): Promise<Commander.Command> {
  // Importing CommonJS would first scan its source for exports, which shows in the start-up time.
  const { Command }: typeof Commander = require('commander');
  const program = new Command('tsdb-cli')
    .description('Read, mend and convert Prometheus data directories.')
    .version(require('../package.json').version)
    .enablePositionalOptions()
    .exitOverride()
    .showHelpAfterError('Add --help to see the arguments, the flags and an example.')
    .configureOutput({
      writeErr: writeToStderr,
      outputError: (text, write) => write(text.split('\n').map(printable).join('\n')),
    })
    .addHelpText('after', '\nRun `tsdb-cli COMMAND --help` for its flags and an example.');

  const [wanted] = args;
  for (const [heading, entries] of Object.entries(COMMANDS)) {
    for (const [name, summary, load] of entries) {
      const command = program.command(name).summary(summary).description(summary);
      command.helpGroup(heading).helpOption(name === wanted);
      if (name === wanted) (await load()).define(command);
    }
  }
  return program;
}
