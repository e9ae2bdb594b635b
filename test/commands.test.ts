import { readdir, readFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { expect, it } from 'vitest';
import { declareProgram } from '../src/cli/flags/program.ts';

const nothing = async () => {};
const program = declareProgram({ command: () => nothing, worker: nothing, down: nothing });
const visible = (command: Command): Command[] =>
  command
    .createHelp()
    .visibleCommands(command)
    .filter((sub) => sub.name() !== 'help')
    .flatMap((sub) => [sub, ...visible(sub)]);
const sentence = (text: string) => `${text[0]?.toUpperCase()}${text.slice(1).replaceAll('|', '\\|')}.`;

function section(command: Command) {
  const help = command.createHelp();
  const name = command.parent === program ? command.name() : `${command.parent?.name()} ${command.name()}`;
  const rows = [
    ...help
      .visibleArguments(command)
      .map((argument) => [help.argumentTerm(argument), help.argumentDescription(argument)]),
    ...help
      .visibleOptions(command)
      .flatMap((option) => (option.long === '--help' ? [] : [[option.flags, help.optionDescription(option)]])),
  ];
  const usage = ['gru', name, command.usage().replace('[options]', '').trim()].filter(Boolean).join(' ');
  const aliases = command.aliases().map((alias) => ` Also \`gru ${alias}\`.`);
  const table = rows.map(([term, meaning]) => `| \`${term}\` | ${sentence(meaning as string)} |\n`).join('');
  return `## \`${usage}\`\n\n${sentence(command.description())}${aliases.join('')}\n${table && `\n| | |\n|---|---|\n${table}`}`;
}

// `npm test -- test/commands -u` rewrites the part of the page that follows its introduction.
it('has the command reference say what the code declares', async () => {
  const page = await readFile(new URL('../docs/reference/commands.md', import.meta.url), 'utf8');
  const introduction = page.split(/^(?=## `gru )/m)[0];
  await expect(introduction + visible(program).map(section).join('\n')).toMatchFileSnapshot(
    '../docs/reference/commands.md',
  );
});

it('has the other pages name only commands and flags that exist', async () => {
  const pages = (await readdir(new URL('../docs', import.meta.url), { recursive: true }))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`);
  const unknown: string[] = [];
  for (const page of [
    'README.md',
    ...pages.filter((name) => !name.includes('original')),
    'src/cli/assistant/texts/guide.md',
  ]) {
    const text = await readFile(new URL(`../${page}`, import.meta.url), 'utf8');
    for (const [, name, rest = ''] of text.matchAll(/(?:`|^|\$ )gru ([a-z][a-z-]*)([^`#\n]*)/gm)) {
      const command = program.commands.find((each) => each.name() === name || each.aliases().includes(name as string));
      const options = [program, ...(command ? [command, ...command.commands] : [])].flatMap((each) =>
        each.options.map(({ long }) => long),
      );
      const flags = (rest.match(/--[a-z-]+/g) ?? []).filter((flag) => flag !== '--help' && !options.includes(flag));
      if (!command || flags.length > 0) unknown.push(`${page}: gru ${name} ${flags.join(' ')}`);
    }
  }
  expect(unknown).toEqual([]);
});
