import { createRequire } from 'node:module';
import type * as Commander from 'commander';
import { COMMANDS } from './command-table.js';
import { printable } from './terminal.js';

const require = createRequire(import.meta.url);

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
      outputError: (text, write) => write(text.split('\n').map(printable).join('\n')),
    })
    .addHelpText('after', '\nRun `tsdb-cli COMMAND --help` for its flags and an example.');

  const wanted = args[0] === 'help' ? args[1] : args[0];
  for (const [heading, entries] of Object.entries(COMMANDS)) {
    for (const [name, summary, load] of entries) {
      const command = program.command(name).summary(summary).description(summary);
      command.helpGroup(heading).helpOption(name === wanted);
      if (name === wanted) (await load()).define(command);
    }
  }
  return program;
}
