import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, readlinkSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished, vi } from 'vitest';
import { createAgentRunner } from '../../src/agents/runner.ts';
import type { AgentRequest, AgentSettings } from '../../src/agents/types.ts';
import type { AgentEvent } from '../../src/domain/agent/events.ts';
import type { AgentTask } from '../../src/domain/agent/reports.ts';
import { identify } from '../../src/os/process.ts';
import { agentBinDir, claudeEnv, codexEnv, copilotEnv, ensureAgents, shareCopilotCache } from '../tools/agents.ts';
import { type Script, startModel } from '../world/model/index.ts';

export const TOKEN = 'canary-github-credential-1';
export const DONE = { outcome: 'done', summary: 'Did it' };
export const PATIENCE = { timeout: 60_000, interval: 25 };

export const CLAUDE: AgentSettings = { name: 'claude' };
export const CODEX: AgentSettings = { name: 'codex' };
export const COMMAND: AgentSettings = {
  name: 'scripted',
  command: [process.execPath, fileURLToPath(new URL('fixtures/scripted-agent.mjs', import.meta.url))],
};

export function shellAgent(script: string): AgentSettings {
  return { name: 'mine', command: ['sh', '-c', script] };
}

/** A worktree of a bare repository, a scripted model, and a runner whose environment is built from nothing. */
export async function setUp(agent: AgentSettings, script: Script = () => ({ report: DONE }), extraEnv = {}) {
  await ensureAgents();
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'gru-agents-')));
  const [home, mirror, cwd] = [join(root, 'home'), join(root, 'mirror.git'), join(root, 'checkout')];
  await shareCopilotCache(home);
  const model = await startModel({ script });
  const codex = await codexEnv(model.url);
  const env = {
    PATH: `${agentBinDir}:${process.env.PATH}`,
    HOME: home,
    ...claudeEnv(model.url),
    ...copilotEnv(model.url),
    ...codex,
    ...extraEnv,
  };
  const [name, email] = ['Minion', 'minion@example.test'];
  const author = {
    GIT_AUTHOR_NAME: name,
    GIT_AUTHOR_EMAIL: email,
    GIT_COMMITTER_NAME: name,
    GIT_COMMITTER_EMAIL: email,
  };
  const git = (dir: string, ...args: string[]) =>
    execFileSync('git', args, { cwd: dir, env: { PATH: env.PATH, HOME: home, ...author }, input: '', stdio: 'pipe' })
      .toString()
      .trim();
  git(root, 'init', '--bare', mirror);
  git(mirror, 'worktree', 'add', '-b', 'work', cwd, git(mirror, 'commit-tree', '-m', 'Start', git(mirror, 'mktree')));

  const options = { env, stateDir: join(root, 'state'), exitGraceMs: 1000 };
  const runner = createAgentRunner({ ...options, secrets: () => [TOKEN] });
  const events: AgentEvent[] = [];
  const dir = join(root, 'minion');
  onTestFinished(async () => {
    await runner.endSurvivors();
    await model.stop();
    for (const folder of [root, codex.CODEX_HOME]) rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  });

  const request = (changes: Partial<AgentRequest<AgentTask>> = {}): AgentRequest<AgentTask> => {
    const task = changes.task ?? 'implement';
    return {
      ...{
        agent,
        task,
        minionId: 'M001',
        dir,
        cwd,
        gitDir: mirror,
        run: 'first',
        conversation: 'main',
        readOnly: false,
      },
      prompt: `Task: ${task}\n\nAdd the "$(thing)" 日本 🎉`,
      taskFile: { task, issue: { number: 7, title: 'A thing', body: '' }, feedback: [] },
      env: author,
      signal: new AbortController().signal,
      onEvent: (event) => events.push(event),
      ...changes,
    };
  };
  const read = (file: string) => readFileSync(join(cwd, file), 'utf8');
  /** Waits until the agent has written `count` process IDs to the file `pids`. */
  const pids = (count: number) =>
    vi.waitFor(() => {
      const found = read('pids').split('\n').filter(Boolean).map(Number);
      if (found.length < count) throw new Error(`Only ${found.length} processes so far`);
      return found.flatMap((pid) => seenFromHere(pid, cwd));
    }, PATIENCE);
  const run = (changes?: Partial<AgentRequest<AgentTask>>) => runner.run(request(changes));
  return { root, home, cwd, dir, model, options, runner, events, request, run, read, pids, git };
}

/** On Linux a sandbox numbers its processes by itself. This finds the one of that number that works in `cwd`, if it lives. */
function seenFromHere(pid: number, cwd: string) {
  if (process.platform !== 'linux') return [pid];
  const isIt = (name: string) => {
    try {
      const numbers = /^NSpid:.*\s(\d+)$/m.exec(readFileSync(`/proc/${name}/status`, 'utf8'));
      return Number(numbers?.[1]) === pid && readlinkSync(`/proc/${name}/cwd`) === cwd;
    } catch {
      return false;
    }
  };
  return readdirSync('/proc').filter(isIt).map(Number);
}

export async function living(pids: number[]) {
  return (await Promise.all(pids.map(identify))).flatMap((identity) => identity?.pid ?? []);
}
