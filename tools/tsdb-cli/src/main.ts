#!/usr/bin/env node
import { reportFailure } from './exit.js';
import { endCommand, watchOutput } from './interrupt.js';
import { buildProgram, normalizeHelp } from './program.js';

watchOutput();
try {
  const args = normalizeHelp(process.argv.slice(2));
  const isDone =
    args[0] === 'list' && (await import('./commands/list.js')).runIfPlain(args.slice(1));
  if (!isDone) await (await buildProgram(args)).parseAsync(args, { from: 'user' });
} catch (error) {
  reportFailure(error);
}
endCommand();
