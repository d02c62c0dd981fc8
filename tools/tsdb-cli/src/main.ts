#!/usr/bin/env node
import { reportFailure } from './exit.js';
import { watchOutput } from './interrupt.js';
import { buildProgram } from './program.js';

watchOutput();
try {
  const program = await buildProgram(process.argv.slice(2));
  await program.parseAsync();
} catch (error) {
  reportFailure(error);
}
