import { spawn } from 'node:child_process';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Annotation, Check, Repo, Run, User } from '../model.ts';
import type { World } from '../world.ts';
import { addCheck, addSuite, checkChanged } from './checks.ts';
import { Refusal } from './errors.ts';
import { gitEnv } from './git.ts';

export const WORKFLOW = { name: 'CI', path: '.github/workflows/ci.yml', job: 'ci' };
type Trigger = { sha: string; branch: string; event: string; actor: User };

export const hasCi = async (repo: Repo, sha: string) =>
  (await repo.git.tree(sha)).some((entry) => entry.path === 'ci.sh');

/** Starts the commit's `ci.sh` as an Actions run, a little late. */
export function triggerCi(w: World, repo: Repo, trigger: Trigger): void {
  const { sha, branch, event } = trigger;
  const unapproved = w.ci.needsApproval && branch !== repo.defaultBranch && event !== 'merge_group';
  w.later(w.switches.checksDelayMs, async () => {
    const [present, commit] = await Promise.all([hasCi(repo, sha), repo.git.commit(sha)]);
    if (w.switches.emptySuites && !repo.suites.has(sha)) addSuite(w, repo, sha, 'idle-app', branch);
    const skipped =
      event !== 'merge_group' && /\[(skip ci|ci skip|no ci|skip actions|actions skip)\]/i.test(commit.message);
    if (!present || skipped) return;
    if (w.switches.supersededRuns && !unapproved) addSuperseded(w, repo, trigger);
    const run = addRun(w, repo, trigger);
    if (!unapproved) return begin(w, repo, run);
    if (!w.switches.hideUnapprovedRuns) addCheck(w, run.suite, WORKFLOW.job);
    finish(w, repo, run, 'action_required');
  });
}

export function rerun(w: World, repo: Repo, run: Run): void {
  if (run.status !== 'completed') {
    if (w.switches.refuseRerunWhileRunning) throw new Refusal(403, 'This workflow is already running');
    cancel(w, repo, run);
  }
  run.attempt += 1;
  begin(w, repo, run);
}

export function approve(w: World, repo: Repo, run: Run): void {
  if (run.conclusion !== 'action_required') throw new Refusal(403, 'This run is not waiting for approval');
  begin(w, repo, run);
}

export function cancel(w: World, repo: Repo, run: Run): void {
  if (run.status === 'completed') throw new Refusal(409, 'Cannot cancel a workflow run that is completed.');
  run.kill?.();
  const check = run.suite.checks.at(-1) as Check;
  check.log = stamp(['##[error]The operation was canceled.']);
  finish(w, repo, run, 'cancelled');
}

function addRun(w: World, repo: Repo, { sha, branch, event, actor }: Trigger): Run {
  const suite = addSuite(w, repo, sha, 'github-actions', branch);
  suite.run = {
    id: w.nextBigId(),
    number: repo.runs.length + 1,
    suite,
    event,
    actor,
    attempt: 1,
    status: 'queued',
    conclusion: null,
    updatedAt: Date.now(),
  };
  repo.runs.push(suite.run);
  return suite.run;
}

/** What a concurrency group leaves behind when two events name one commit. */
function addSuperseded(w: World, repo: Repo, trigger: Trigger): void {
  const run = addRun(w, repo, trigger);
  const at = Date.now() - 2000;
  run.suite.createdAt = at;
  Object.assign(run, { status: 'completed', conclusion: 'cancelled', updatedAt: at, superseded: true });
  const log = stamp(['##[error]Canceling since a higher priority waiting request exists']);
  Object.assign(addCheck(w, run.suite, WORKFLOW.job), {
    status: 'completed',
    conclusion: 'cancelled',
    startedAt: at,
    completedAt: at,
    log,
  });
}

function begin(w: World, repo: Repo, run: Run): void {
  Object.assign(run, { status: 'queued', conclusion: null, updatedAt: Date.now() });
  const check = addCheck(w, run.suite, WORKFLOW.job);
  checkChanged(w, repo, run.actor, check);
  const start = () => w.background(() => execute(w, repo, run, check));
  if (w.ci.held) w.ci.waiting.push(start);
  else start();
}

function finish(w: World, repo: Repo, run: Run, conclusion: string): void {
  Object.assign(run, { status: 'completed', conclusion, updatedAt: Date.now() });
  const check = run.suite.checks.at(-1);
  if (check)
    checkChanged(
      w,
      repo,
      run.actor,
      Object.assign(check, { status: 'completed', conclusion, completedAt: Date.now() }),
    );
}

async function execute(w: World, repo: Repo, run: Run, check: Check): Promise<void> {
  const ended = () => w.stopped || check.status === 'completed';
  if (ended()) return;
  run.status = check.status = 'in_progress';
  const cwd = join(w.dir, 'runs', String(check.id));
  await mkdir(cwd, { recursive: true });
  try {
    await repo.git.run(['read-tree', '--reset', '-u', run.suite.sha], {
      env: { GIT_WORK_TREE: cwd, GIT_INDEX_FILE: `${cwd}.index` },
    });
    if (ended()) return;
    const { code, output } = await runScript(cwd, run);
    if (ended()) return;
    const lines = output.replace(/\n$/, '').split('\n');
    const exit = `Process completed with exit code ${code}.`;
    check.annotations = [...lines, ...(code ? [`::error::${exit}`] : [])].flatMap(parseAnnotation);
    const shown = lines.map((line) => line.replace(/^::(error|warning|notice|group|endgroup)(?: .*?)?::/, '##[$1]'));
    check.log = stamp([
      '##[group]Run sh ci.sh',
      'shell: /usr/bin/sh -e {0}',
      '##[endgroup]',
      ...shown,
      ...(code ? [`##[error]${exit}`] : []),
      'Cleaning up orphan processes',
    ]);
    finish(w, repo, run, code ? 'failure' : 'success');
  } finally {
    await Promise.all([cwd, `${cwd}.index`].map((path) => rm(path, { recursive: true, force: true, maxRetries: 3 })));
  }
}

function runScript(cwd: string, run: Run): Promise<{ code: number; output: string }> {
  const env = {
    ...gitEnv(),
    HOME: cwd,
    CI: 'true',
    GITHUB_SHA: run.suite.sha,
    GITHUB_REF_NAME: run.suite.branch ?? '',
    GITHUB_RUN_ATTEMPT: String(run.attempt),
    GITHUB_EVENT_NAME: run.event,
  };
  const child = spawn('sh', ['-c', 'exec sh ci.sh 2>&1'], {
    cwd,
    env,
    detached: true,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const kill = () => {
    if (run.kill === kill) run.kill = undefined;
    try {
      process.kill(-(child.pid as number), 'SIGKILL');
    } catch {
      // The whole group has already ended.
    }
  };
  run.kill = kill;
  let output = '';
  child.stdout.setEncoding('utf8').on('data', (text) => {
    output += text;
  });
  return new Promise((resolve, reject) => {
    child
      .on('error', reject)
      .on('exit', kill)
      .on('close', (code) => resolve({ code: code ?? 137, output }));
  });
}

function parseAnnotation(line: string): Annotation[] {
  const [, level, settings = '', message = ''] = /^::(error|warning|notice)(?: (.*?))?::(.*)$/.exec(line) ?? [];
  if (!level) return [];
  const {
    file = '.github',
    line: start = 1,
    endLine = start,
    title,
  } = Object.fromEntries(settings.split(',').map((pair) => pair.trim().split('=')));
  return [
    {
      path: file,
      start_line: Number(start),
      end_line: Number(endLine),
      annotation_level: level === 'error' ? 'failure' : level,
      message: message.replaceAll('%0A', '\n'),
      title,
    },
  ];
}

function stamp(lines: string[]): string {
  const time = new Date().toISOString().replace('Z', '0000Z');
  return `\uFEFF${lines.map((line) => `${time} ${line}\n`).join('')}`;
}
