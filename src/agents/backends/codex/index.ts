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
export const codex: Backend = { remembers: true, namesConversations: true, check, needs, prepare, reopen };

const OPENAI = ['https://api.openai.com', 'https://chatgpt.com', 'https://auth.openai.com'];
const CHOOSES_PROVIDER = /^(?:-c|-p|--config|--profile|--oss|--ignore-user-config)/;
const CHOOSES_SANDBOX = /^(?:-s|--sandbox|--dangerously-bypass-approvals-and-sandbox|--yolo|--approve-for-me)/;

const OFF = 'danger-full-access';

const BRIEFING =
  'You work unattended: nobody can answer a question. Your last message for each task is its report, as JSON in ' +
  "the given schema. Follow the repository's conventions, and read any AGENTS.md in a subfolder where you work.";

async function check(agent: AgentSettings, env: Record<string, string>): Promise<void> {
  const program = programOf(agent, env);
  await requireProgram(agent, program, env.PATH);
  if (agent.args?.some((arg) => CHOOSES_PROVIDER.test(arg))) return;
  // `codex login status` knows of OpenAI's own stored login alone.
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
    // By default it waits for ever for a service that is down. Long waits are the workflow's, and hold no slot.
    'features.unbounded_connection_retries=false',
    'sandbox_workspace_write.network_access=true',
    // The worktree's AGENTS.md and .codex/ are the change's to rewrite, even where the user trusts the folder.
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
      // Every option has to come before this.
      ...(conversation.resume ? ['resume', conversation.id] : []),
      '-',
    ],
    env,
    input: conversation.resume ? turn.prompt : paragraphs(turn.prompt, BRIEFING, turn.conventions),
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
  // Seatbelt does not nest, nor does bubblewrap for root, whose capabilities Gru's sandbox has dropped.
  const nests = process.platform === 'linux' && process.getuid?.() !== 0;
  if (readOnly) return ['--sandbox', confined && !nests ? OFF : 'read-only'];
  // Codex keeps a worktree's git folder read-only unless it is named. The agent can write `.git`, so only a name is taken.
  const name = basename((await readFile(join(cwd, '.git'), 'utf8').catch(() => '')).trim());
  const folders = [gitDir, join(gitDir, 'worktrees', name)].flatMap((folder) => ['--add-dir', folder]);
  if (agent.args?.some((arg) => CHOOSES_SANDBOX.test(arg))) return folders;
  // Gru's sandbox already says what work may write, and a second one would shut the caches that it opens.
  return confined ? ['--sandbox', OFF] : ['--sandbox', 'workspace-write', ...folders];
}

/** The user's choice of a sandbox is for work: a review stays read-only. */
function argumentsOf({ agent: { args = [] }, readOnly }: Turn): string[] {
  if (!readOnly) return args;
  return args.filter((arg, index) => !CHOOSES_SANDBOX.test(arg) && !/^(?:-s|--sandbox)$/.test(args[index - 1] ?? ''));
}
