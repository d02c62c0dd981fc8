import { readFileSync } from 'node:fs';
import type { Command } from 'commander';
import { expect, test } from 'vitest';
import { COMMANDS } from './command-table.js';
import { buildProgram } from './program.js';

const PAGE = readFileSync(new URL('../../../docs/cli.md', import.meta.url), 'utf8');
const NAMES = Object.values(COMMANDS).flatMap((entries) => entries.map(([name]) => name));

/** The text under each third-level heading, by the command that the heading names. */
const SECTIONS = new Map(
  [...PAGE.matchAll(/^### (.+)\n((?:(?!#).*\n)*)/gm)].map(([, name, text]) => [name, text]),
);

function flagsOf({ options, commands }: Command): string[] {
  const own = options.flatMap(({ short, long }) => [short ?? [], long ?? []].flat());
  return [...own, ...commands.flatMap(flagsOf)];
}

/** The flags in the first column of a table, and on the line that lists the shared ones. */
function flagsIn(section: string): string[] {
  const places = section.match(/^\| `-[^|]*|^Shared flags:.*/gm) ?? [];
  return places.flatMap((text) => text.match(/(?<=`)--?[a-z][a-z-]*/g) ?? []);
}

test('docs/cli.md has a section for each command, and no other', () => {
  expect([...SECTIONS.keys()]).toEqual(NAMES);
});

test.each(NAMES)('docs/cli.md has exactly the flags of %s, and its commands', async (name) => {
  const { commands } = await buildProgram([name]);
  const [command] = commands.filter((candidate) => candidate.name() === name);
  const section = SECTIONS.get(name) ?? '';
  expect(new Set(flagsIn(section))).toEqual(new Set(flagsOf(command)));
  for (const inner of command.commands) expect(section).toContain(`${name} ${inner.name()}`);
});
