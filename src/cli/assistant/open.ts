import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { requireProgram } from '../../agents/backends/program.ts';
import { agentSettings } from '../../config/agents.ts';
import { GruError } from '../../domain/core/errors.ts';
import { parseRepo } from '../../domain/core/reference.ts';
import { fullName, type Repo } from '../../domain/core/repo.ts';
import { clip, paragraphs } from '../../domain/text/format.ts';
import type { Session } from '../../operations/session.ts';
import { cloneRepo, resolveRepo } from '../../operations/targets.ts';
import { handTerminalTo } from '../terminal/hand-over.ts';
import { type Role, readAssistantText } from './texts.ts';

export interface AssistantFlags {
  repo?: string;
  verbose?: boolean;
}

const MAX_CONVENTIONS = 8192;

/**
 * Runs Claude Code in the terminal, with a guide to Gru and Gru's MCP tools. This is the user's own session, with their
 * environment and their permission prompts: no Minion, no sandbox and no budget.
 */
export async function openAssistant(
  session: Session,
  role: Role,
  prompt: string | undefined,
  flags: AssistantFlags,
): Promise<number> {
  const { env, cwd, config, terminal, launch } = session;
  const top = await execa('git', ['rev-parse', '--show-toplevel'], { cwd, reject: false });
  if (top.failed && role !== 'chat')
    throw new GruError('usage', `\`gru ${role}\` works on a project. Run it in a git repository.`);
  const repo = await resolveRepoFlag(session, flags.repo);
  if (!terminal.interactive)
    throw new GruError('usage', `\`gru ${role}\` needs a terminal. For a script, use \`gru prompt\`.`);
  const agent = agentSettings(config, 'claude');
  const program = agent.binary ?? (env.GRU_CLAUDE_BIN || 'claude');
  await requireProgram(agent, program, env.PATH);

  const conventions = top.failed ? '' : await readFile(join(top.stdout, 'CLAUDE.md'), 'utf8').catch(() => '');
  const context = paragraphs(
    await readAssistantText(role),
    repo && `The project is ${fullName(repo)} on ${repo.host}.`,
    await readAssistantText('guide'),
    conventions && `# The project's CLAUDE.md\n\n${clip(conventions, MAX_CONVENTIONS)}`,
  );
  const [node, cli] = launch.command;
  const tools = JSON.stringify({ mcpServers: { gru: { command: node, args: [cli, 'mcp'] } } });
  const args = [
    '--mcp-config',
    tools,
    '--append-system-prompt',
    context,
    ...(agent.model ? ['--model', agent.model] : []),
  ];
  if (flags.verbose)
    terminal.note(
      `Starting ${program} in ${cwd}${repo ? `, for ${fullName(repo)}` : ''}, with ${context.length} characters of context.`,
    );

  return handTerminalTo(
    { command: [program, ...args, ...(prompt ? ['--', prompt] : [])], env: { ...env, ...agent.env } },
    cwd,
  );
}

function resolveRepoFlag(session: Session, named: string | undefined): Promise<Repo | undefined> {
  if (named === undefined) return cloneRepo(session);
  const spelling = parseRepo(named);
  if (!spelling) throw new GruError('usage', `"${named}" is not a repository. Write owner/repo.`);
  return resolveRepo(session, spelling);
}
