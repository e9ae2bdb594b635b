import { randomBytes } from 'node:crypto';
import { mkdtemp, realpath, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { openHome } from '../e2e/home.ts';
import { freePort } from '../server/ports.ts';
import { quickTmpdir } from '../tools/scratch.ts';
import { startWorld } from '../world/world.ts';
import { agentsOf } from './processes.ts';

export type Arena = Awaited<ReturnType<typeof openArena>>;

/** Waits for a condition, and gives what it found; or undefined if that takes longer than `patience`. */
export async function until<T>(find: () => T | Promise<T>, patience = 300_000): Promise<NonNullable<T> | undefined> {
  for (const end = Date.now() + patience; Date.now() < end; await sleep(400)) {
    const found = await find();
    if (found) return found;
  }
  return undefined;
}

/** A world with some repositories, and a Lab with pickup and webhooks that is started again whenever it dies. */
export async function openArena(repoCount: number, cli?: string) {
  const dir = await realpath(await mkdtemp(join(quickTmpdir(), 'gru-chaos-')));
  const world = await startWorld(dir, { pageSize: 100 });
  const { github } = world;
  github.setQuota({ limit: 10_000_000 });
  const repos = Array.from({ length: repoCount }, (_, index) => `acme/arena-${index + 1}`);
  const hooked = join(dir, 'hooked');
  await writeFile(hooked, '');
  const files = {
    'ci.sh': `! ls broken-* 2>/dev/null && ! ls | grep -o '^clash-[0-9]*' | uniq -d | grep .\n`,
    '.githooks/pre-push': `#!/bin/sh\nwhile read -r _ sha _; do git rev-list "$sha" >> '${hooked}'; done\n`,
  };
  for (const repo of repos) await github.createRepo(repo, { files });
  // In these, pull requests land one at a time. In the others they land in batches.
  for (const repo of repos.filter((_, index) => index % 4 === 1))
    await github.as('maintainer').put(`/repos/${repo}/branches/main/protection`, {
      required_status_checks: { strict: true, contexts: ['ci'] },
      required_pull_request_reviews: null,
      enforce_admins: true,
      restrictions: null,
    });

  const ledger = join(dir, 'ledger');
  await writeFile(ledger, '');
  const [port, secret] = [await freePort(), randomBytes(20).toString('hex')];
  const settings = {
    temporal: { server: 'embedded' },
    // An agent that the harness kills has failed, and may be killed several times in a row.
    daemon: {
      repos,
      max_slots: 4,
      poll_interval_secs: 2,
      poll_interval_max_secs: 4,
      max_retry_attempts: 20,
      max_retry_backoff_secs: 1,
    },
    agent: {
      default: 'script',
      script: { command: ['/bin/sh', fileURLToPath(new URL('agent.sh', import.meta.url)), ledger] },
    },
    feedback: { settle: '0s' },
    ci: { rerun_backoff: '0s' },
    webhooks: { port },
  };
  const home = await openHome(
    { ...world.env, GRU_WEBHOOK_SECRET: secret },
    `${world.config}secondary_limits = false\n`,
    settings,
    cli,
  );

  let over = false;
  let lab = { pid: 0, isReady: false, kill: (_: NodeJS.Signals) => false };
  /** What the Lab said when it ended without having been killed. */
  const exits: string[] = [];
  const supervising = (async () => {
    while (!over) {
      const child = home.gru(['worker', '--pickup']);
      const own = { pid: child.pid as number, isReady: false, kill: (signal: NodeJS.Signals) => child.kill(signal) };
      lab = own;
      child.stderr.on('data', (chunk) => {
        own.isReady ||= String(chunk).includes('is ready');
      });
      const { signal, stderr } = await child;
      own.isReady = false;
      if (!over && signal !== 'SIGKILL') exits.push(stderr.split('\n').slice(-25).join('\n'));
      await sleep(200);
    }
  })();

  const shared = new Set<string>();
  const watching = setInterval(() => {
    const agents = agentsOf(ledger);
    for (const one of agents)
      if (agents.some(({ run, worktree }) => worktree === one.worktree && run !== one.run)) shared.add(one.worktree);
  }, 250);

  async function close(keep: boolean) {
    over = true;
    clearInterval(watching);
    lab.kill('SIGCONT');
    lab.kill('SIGTERM');
    await supervising;
    for (const { pid } of agentsOf(ledger)) process.kill(pid, 'SIGKILL');
    await home.close();
    await world.stop();
    if (!keep) await rm(dir, { recursive: true, force: true, maxRetries: 3 });
  }

  return {
    dir,
    github,
    home,
    repos,
    ledger,
    /** The file in which the repositories' pre-push hook lists the commits that it has seen. */
    hooked,
    exits,
    /** The worktrees in which two agents were seen at once. */
    shared,
    lab: () => lab,
    webhook: github.addWebhook({ url: `http://127.0.0.1:${port}`, secret }),
    close,
  };
}
