import { spawn } from 'node:child_process';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Annotation, Check, Job, Repo, Run } from '../model.ts';
import type { World } from '../world.ts';
import { gitEnv } from './git.ts';

/** Runs a job on the commit's files and fills in its log. Gives the conclusion, or nothing if it was cancelled. */
export async function runJob(w: World, repo: Repo, run: Run, job: Job, check: Check): Promise<string | undefined> {
  const ended = () => w.stopped || check.status === 'completed';
  if (ended()) return undefined;
  run.status = check.status = 'in_progress';
  const cwd = join(w.dir, 'runs', String(check.id));
  await mkdir(cwd, { recursive: true });
  try {
    await repo.git.run(['read-tree', '--reset', '-u', run.suite.sha], {
      env: { GIT_WORK_TREE: cwd, GIT_INDEX_FILE: `${cwd}.index` },
    });
    if (ended()) return undefined;
    const { code, output } = await runScript(cwd, run, job.run);
    if (ended()) return undefined;
    const lines = output.replace(/\n$/, '').split('\n');
    const exit = `Process completed with exit code ${code}.`;
    check.annotations = [...lines, ...(code ? [`::error::${exit}`] : [])].flatMap(parseAnnotation);
    const shown = lines.map((line) => line.replace(/^::(error|warning|notice|group|endgroup)(?: .*?)?::/, '##[$1]'));
    check.log = stamp([
      `##[group]Run ${job.run.replace(/^exec /, '')}`,
      'shell: /usr/bin/sh -e {0}',
      '##[endgroup]',
      ...shown,
      ...(code ? [`##[error]${exit}`] : []),
      'Cleaning up orphan processes',
    ]);
    return code ? 'failure' : 'success';
  } finally {
    w.background(() =>
      Promise.all([cwd, `${cwd}.index`].map((path) => rm(path, { recursive: true, force: true, maxRetries: 3 }))),
    );
  }
}

function runScript(cwd: string, run: Run, script: string): Promise<{ code: number; output: string }> {
  const env = {
    ...gitEnv(),
    HOME: cwd,
    CI: 'true',
    GITHUB_SHA: run.suite.sha,
    GITHUB_REF_NAME: run.suite.branch ?? '',
    GITHUB_RUN_ATTEMPT: String(run.attempt),
    GITHUB_EVENT_NAME: run.event,
    EVENT_ACTION: run.action ?? '',
    PR_LABELS: run.labels?.join(',') ?? '',
  };
  const child = spawn('sh', ['-ec', `exec 2>&1\n${script}`], {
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

export function stamp(lines: string[]): string {
  const time = new Date().toISOString().replace('Z', '0000Z');
  return `\uFEFF${lines.map((line) => `${time} ${line}\n`).join('')}`;
}
