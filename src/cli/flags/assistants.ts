import { Argument, type Command } from 'commander';
import type { Lazy } from './flag-parsers.ts';

const ROLES = {
  pm: 'decide what to build, with Claude Code as product manager',
  tpm: 'order the work, with Claude Code as program manager',
};

export function declareAssistants(program: Command, command: Lazy): void {
  program
    .command('chat')
    .description('talk to Claude Code about the project and its Minions')
    .option('--repo <owner/repo>', 'the repository, if not this clone')
    .option('-v, --verbose', 'print the program that is started')
    .action(command(async () => (await import('../commands/assistant.ts')).chat));

  for (const role of ['pm', 'tpm'] as const) {
    program
      .command(role)
      .description(ROLES[role])
      .argument('[prompt]', 'the first message')
      .option('-v, --verbose', 'print the program that is started')
      .action(command(async () => (await import('../commands/assistant.ts')).inRole(role)));
  }

  program
    .command('mcp')
    .description("serve Gru's tools over MCP on stdio")
    .addArgument(
      new Argument('[action]', "add Gru to Claude Code's servers, or take it out").choices(['install', 'uninstall']),
    )
    .action(command(() => import('../commands/mcp.ts')));
}
