import { writeFile } from 'node:fs/promises';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { GruError } from '../../../domain/core/errors.ts';
import type { Launch, SandboxNeeds } from '../../../os/confine.ts';
import { parseJson, reportSchema } from '../../run/report.ts';
import type { AgentSettings } from '../../types.ts';
import type { AgentSession, Backend, TakeoverOptions, Turn } from '../backend.ts';
import { endpointsOf } from '../endpoints.ts';
import { requireProgram } from '../program.ts';
import { DIALOGUE_FLAGS, withDialogue } from './dialogue.ts';
import { LOGIN_ADVICE } from './ending.ts';
import { systemPrompt } from './system-prompt.ts';
import { createTranscript } from './transcript.ts';

/** Claude Code, headless. */
export const claude: Backend = { keepsConversation: true, check, needs, prepare, reopen };

/** Without these flags, Claude Code runs a repository's hooks, MCP servers and `apiKeyHelper` without asking. */
const IGNORE_REPOSITORY_SETTINGS = ['--setting-sources', 'user', '--strict-mcp-config'];

const READ_ONLY_GIT = ['diff', 'log', 'show', 'status', 'blame', 'ls-files', 'merge-base', 'rev-parse'];

/**
 * Bash runs only commands that Claude Code knows to be read-only. In a linked worktree that excludes git, so the git
 * commands are allowed by name.
 */
const READ_ONLY = [
  ...['--permission-mode', 'dontAsk', '--tools', 'Read,Grep,Glob,Bash'],
  ...['--allowedTools', READ_ONLY_GIT.map((name) => `Bash(git ${name} *)`).join(',')],
  ...['--disallowedTools', 'Bash(git *--output*)'],
];

/** The hosts that renew a subscription's login. */
const LOGIN_SERVICES = ['https://platform.claude.com', 'https://console.anthropic.com', 'https://claude.ai'];
/** Claude Code rejects a budget of zero. */
const MIN_BUDGET_USD = 0.000001;

const authStatus = z.object({ loggedIn: z.boolean() });

async function check(agent: AgentSettings, env: Record<string, string>): Promise<void> {
  const program = programOf(agent, env);
  await requireProgram(agent, program, env.PATH);
  // A `--settings` argument can supply its own login, which `auth status` would not see.
  if (agent.args?.some((arg) => arg.startsWith('--settings'))) return;
  const { execa } = await import('execa');
  const options = { env, extendEnv: false, cwd: tmpdir(), stdin: 'ignore', reject: false, timeout: 15_000 } as const;
  const { stdout } = await execa(program, ['--setting-sources=user', 'auth', 'status'], options);
  // Refuse only on an explicit `loggedIn: false`. An older release or a wrapper may not know the command, and the run
  // detects a missing login anyway.
  if (authStatus.safeParse(parseJson(stdout ?? '')).data?.loggedIn === false) {
    throw new GruError('refused', `Claude Code is not logged in. ${LOGIN_ADVICE}`);
  }
}

async function needs(_agent: AgentSettings, env: Record<string, string>): Promise<SandboxNeeds> {
  const home = env.HOME || homedir();
  return {
    writable: env.CLAUDE_CONFIG_DIR ? [env.CLAUDE_CONFIG_DIR] : [join(home, '.claude'), join(home, '.claude.json')],
    domains: endpointsOf([
      env.ANTHROPIC_BASE_URL || 'https://api.anthropic.com',
      ...(env.ANTHROPIC_API_KEY || env.ANTHROPIC_AUTH_TOKEN ? [] : LOGIN_SERVICES),
    ]),
  };
}

async function prepare(turn: Turn): Promise<AgentSession> {
  const { agent, task, conversation, maxCostUsd } = turn;
  const systemFile = join(turn.runDir, 'system-prompt.md');
  await writeFile(systemFile, systemPrompt(turn.conventions), { mode: 0o600 });
  const maxTurns = task === 'fix-ci' ? agent.ci_fix_max_turns : undefined;
  const { CLAUDECODE: _startedFromClaude, ...env } = turn.env;
  return {
    command: [
      programOf(agent, env),
      ...['--print', '--verbose', '--output-format', 'stream-json', '--include-partial-messages'],
      ...DIALOGUE_FLAGS,
      ...IGNORE_REPOSITORY_SETTINGS,
      ...permissions(turn.readOnly),
      ...[conversation.resume ? '--resume' : '--session-id', conversation.id],
      ...['--append-system-prompt-file', systemFile, '--json-schema', reportSchema(task)],
      ...(agent.model ? ['--model', agent.model] : []),
      ...(maxTurns ? ['--max-turns', `${maxTurns}`] : []),
      ...(maxCostUsd === undefined ? [] : ['--max-budget-usd', Math.max(maxCostUsd, MIN_BUDGET_USD).toFixed(6)]),
      ...(agent.args ?? []),
    ],
    env: {
      // By default Claude Code retries a refused login for three minutes. Leave long waits to the workflow, which holds
      // no agent slot while it waits.
      CLAUDE_CODE_MAX_RETRIES: '2',
      // A background task would keep the process alive after its report.
      CLAUDE_CODE_DISABLE_BACKGROUND_TASKS: '1',
      ...env,
    },
    ...withDialogue(turn, createTranscript(conversation.resume)),
  };
}

function reopen({ agent, conversationId, env, yolo }: TakeoverOptions): Launch {
  const options = [...(yolo ? permissions(false) : []), ...(agent.model ? ['--model', agent.model] : [])];
  return {
    command: [programOf(agent, env), ...IGNORE_REPOSITORY_SETTINGS, ...options, '--resume', conversationId],
    env,
  };
}

function programOf(agent: AgentSettings, env: Record<string, string>): string {
  return agent.binary ?? (env.GRU_CLAUDE_BIN || 'claude');
}

function permissions(readOnly: boolean): string[] {
  if (readOnly) return READ_ONLY;
  if (process.getuid?.() !== 0) return ['--dangerously-skip-permissions'];
  // Claude Code refuses that flag to root, so the tools are allowed by name.
  const tools = 'Bash,Read,Grep,Glob,Edit,Write,NotebookEdit,WebFetch,WebSearch';
  return ['--permission-mode', 'acceptEdits', '--allowedTools', tools];
}
