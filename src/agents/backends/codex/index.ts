import { readFile, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { GruError } from '../../../domain/core/errors.ts';
import { paragraphs } from '../../../domain/text/format.ts';
import type { Launch, SandboxNeeds } from '../../../os/confine.ts';
import { strictReportSchema } from '../../run/report.ts';
import type { AgentSettings } from '../../types.ts';
import type { AgentSession, Backend, TakeoverOptions, Turn } from '../backend.ts';
import { endpointsOf } from '../endpoints.ts';
import { requireProgram } from '../program.ts';
import { LOGIN_ADVICE } from './ending.ts';
import { codexHome, readProvider } from './settings.ts';
import { createTranscript } from './transcript.ts';

/** OpenAI's Codex CLI, through `codex exec`. */
export const codex: Backend = { keepsConversation: true, namesConversations: true, check, needs, prepare, reopen };

const OPENAI = ['https://api.openai.com', 'https://chatgpt.com', 'https://auth.openai.com'];
const CHOOSES_PROVIDER = /^(?:-c|-p|--config|--profile|--oss|--ignore-user-config)/;
const CHOOSES_SANDBOX = /^(?:-s|--sandbox|--dangerously-bypass-approvals-and-sandbox|--yolo|--approve-for-me)/;

const NO_SANDBOX = 'danger-full-access';

const STANDING_INSTRUCTIONS =
  'You work unattended: nobody can answer a question. Your last message for each task is its report, as JSON in ' +
  "the given schema. Follow the repository's conventions, and read any AGENTS.md in a subfolder where you work.";

async function check(agent: AgentSettings, env: Record<string, string>): Promise<void> {
  const program = programOf(agent, env);
  await requireProgram(agent, program, env.PATH);
  if (agent.args?.some((arg) => CHOOSES_PROVIDER.test(arg))) return;
  // `codex login status` checks only the stored OpenAI login, so check other providers here.
  const { keyVariable, usesLogin } = await readProvider(env);
  if (keyVariable && !env[keyVariable]) {
    throw new GruError('refused', `Codex is not logged in: its model provider needs ${keyVariable}. Set it.`);
  }
  // `codex exec` does not read OPENAI_API_KEY.
  if (!usesLogin || env.CODEX_API_KEY) return;
  const { execa } = await import('execa');
  const options = { env, extendEnv: false, cwd: tmpdir(), stdin: 'ignore', reject: false, timeout: 15_000 } as const;
  const { all } = await execa(program, ['login', 'status'], { ...options, all: true });
  if (/^Not logged in/m.test(all ?? '')) throw new GruError('refused', `Codex is not logged in. ${LOGIN_ADVICE}`);
}

async function needs(_agent: AgentSettings, env: Record<string, string>): Promise<SandboxNeeds> {
  const { baseUrl, usesLogin } = await readProvider(env);
  return { writable: [codexHome(env)], domains: endpointsOf([baseUrl, ...(usesLogin ? OPENAI : [])]) };
}

async function prepare(turn: Turn): Promise<AgentSession> {
  const { agent, conversation, cwd, env } = turn;
  const schemaFile = join(turn.runDir, 'report-schema.json');
  await writeFile(schemaFile, strictReportSchema(turn.task), { mode: 0o600 });
  const settings = [
    'approval_policy="never"',
    // By default Codex retries for ever when its service is down. Leave long waits to the workflow, which holds no
    // agent slot while it waits.
    'features.unbounded_connection_retries=false',
    'sandbox_workspace_write.network_access=true',
    // Ignore the worktree's AGENTS.md and .codex/ even if the user trusts the folder: the branch can rewrite them.
    'project_doc_max_bytes=0',
    `projects={${JSON.stringify(cwd)}={trust_level="untrusted"}}`,
  ];
  return {
    command: [
      programOf(agent, env),
      ...['exec', '--json', '--cd', cwd, '--skip-git-repo-check', '--output-schema', schemaFile],
      ...settings.flatMap((setting) => ['--config', setting]),
      ...(await sandboxOf(turn)),
      ...(agent.model ? ['--model', agent.model] : []),
      ...argumentsOf(turn),
      // All options must come before `resume`.
      ...(conversation.resume ? ['resume', conversation.id] : []),
      '-',
    ],
    env,
    input: conversation.resume ? turn.prompt : paragraphs(turn.prompt, STANDING_INSTRUCTIONS, turn.conventions),
    ...createTranscript(conversation.resume, codexHome(env)),
  };
}

function reopen({ agent, conversationId, cwd, env, yolo }: TakeoverOptions): Launch {
  const options = [
    ...(yolo ? ['--dangerously-bypass-approvals-and-sandbox'] : []),
    ...(agent.model ? ['--model', agent.model] : []),
  ];
  return { command: [programOf(agent, env), 'resume', '--cd', cwd, ...options, conversationId], env };
}

function programOf(agent: AgentSettings, env: Record<string, string>): string {
  return agent.binary ?? (env.GRU_CODEX_BIN || 'codex');
}

async function sandboxOf({ agent, confined, readOnly, cwd, gitDir }: Turn): Promise<string[]> {
  // Sandboxes cannot nest under Seatbelt, or under bubblewrap as root, since Gru's sandbox drops root's capabilities.
  const nests = process.platform === 'linux' && process.getuid?.() !== 0;
  if (readOnly) return ['--sandbox', confined && !nests ? NO_SANDBOX : 'read-only'];
  // Codex keeps a worktree's git folder read-only unless it is listed. The agent can rewrite the `.git` file, so use
  // only the last part of the path in it.
  const name = basename((await readFile(join(cwd, '.git'), 'utf8').catch(() => '')).trim());
  const folders = [gitDir, join(gitDir, 'worktrees', name)].flatMap((folder) => ['--add-dir', folder]);
  if (agent.args?.some((arg) => CHOOSES_SANDBOX.test(arg))) return folders;
  // Gru's sandbox already limits writes, and Codex's sandbox would block the caches that Gru's allows.
  return confined ? ['--sandbox', NO_SANDBOX] : ['--sandbox', 'workspace-write', ...folders];
}

/** Drops the user's sandbox flags from a read-only run, so that a review stays read-only. */
function argumentsOf({ agent: { args = [] }, readOnly }: Turn): string[] {
  if (!readOnly) return args;
  return args.filter((arg, index) => !CHOOSES_SANDBOX.test(arg) && !/^(?:-s|--sandbox)$/.test(args[index - 1] ?? ''));
}
