import type { Command } from 'commander';

/** What a file in `commands/` exports. */
export interface CommandModule {
  /** Adds arguments, flags, examples and an action to a command that has only its name. */
  define(command: Command): void;
}

export type CommandEntry = readonly [
  name: string,
  summary: string,
  load: () => Promise<CommandModule>,
];

/** The commands under their headings in the help. Only the one that is called gets loaded. */
// biome-ignore format: one line for each command
export const COMMANDS: Readonly<Record<string, readonly CommandEntry[]>> = {
  'Look inside:': [
  ],
  'Files in and out:': [
  ],
  'Maintain:': [
  ],
  'Analyse:': [
  ],
  'Connect:': [
  ],
};
