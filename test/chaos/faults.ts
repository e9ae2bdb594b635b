import { setTimeout as sleep } from 'node:timers/promises';
import type { Fault, Seen } from '../world/github/http/faults.ts';
import { type Arena, until } from './arena.ts';
import { agentsOf } from './processes.ts';
import type { Random } from './random.ts';

/** How often each comes. A kill or a freeze holds everything up for ten seconds or more, and so is rare. */
export const FAULTS = {
  'kill-lab': 2.5,
  'kill-server': 1.5,
  'freeze-lab': 2,
  'kill-agent': 8,
  'lose-reply': 28,
  'lose-push-reply': 6,
  'cut-body': 12,
  outage: 10,
  lag: 12,
  'rate-limit': 3,
  'drop-webhook': 7,
  'double-webhook': 8,
};

export type FaultName = keyof typeof FAULTS;

export const isWrite = ({ method, path, body }: Seen) =>
  path.endsWith('/graphql') ? body.includes('mutation') : method !== 'GET';

const AIM = 8000;

/** Resolves once the fault is over, to whether it struck anything. */
export async function strike(arena: Arena, name: FaultName, random: Random): Promise<boolean> {
  const { github, webhook } = arena;
  // Most requests are polls, which would otherwise take nearly every fault.
  const target = random.pick([
    isWrite,
    ({ path }: Seen) => path.endsWith('/graphql'),
    ({ path }: Seen) => !/\/issues(\?|$)/.test(path),
  ]);
  async function spoil(fault: Omit<Fault, 'path'> & { path?: RegExp }) {
    const armed = github.faults.add({ path: /./, when: target, ...fault });
    await Promise.race([armed.reached, sleep(AIM)]);
    await sleep(fault.ms ?? 0);
    armed.remove();
    return armed.hits > 0;
  }
  async function onDeliveries(count: number, arm: (count: number) => void) {
    const before = webhook.deliveries.length;
    arm(count);
    return Boolean(await until(() => webhook.deliveries.length > before, AIM));
  }
  const lab = arena.lab();

  switch (name) {
    case 'kill-lab':
      return lab.kill('SIGKILL');
    case 'freeze-lab': {
      const struck = lab.kill('SIGSTOP');
      // On both sides of the heartbeat's timeout.
      await sleep(random.between(2000, 16_000));
      lab.kill('SIGCONT');
      return struck;
    }
    case 'kill-server':
      return killed(await until(() => arena.home.serverPid(), AIM));
    case 'kill-agent': {
      for (const end = Date.now() + AIM; Date.now() < end; await sleep(50)) {
        const agents = agentsOf(arena.ledger);
        if (agents.length > 0) return killed(agents[0]?.pid);
      }
      return false;
    }
    case 'lose-reply':
      return spoil({ kind: random.pick(['commit-then-502', 'commit-then-502', 'commit-then-reset']), when: isWrite });
    case 'lose-push-reply':
      return spoil({ kind: 'commit-then-502', git: true, method: 'POST', path: /git-receive-pack/, when: () => true });
    case 'cut-body':
      return spoil({ kind: 'cut-body' });
    case 'outage':
      return spoil({ kind: random.pick(['5xx', 'reset']), ...(random.chance(0.2) && { git: true, when: () => true }) });
    case 'lag':
      return spoil({ kind: 'delay', ms: random.between(500, 5000) });
    case 'rate-limit':
      return spoil({ kind: random.pick(['primary-rate-limit', 'secondary-rate-limit']), seconds: random.pick([1, 2]) });
    case 'drop-webhook':
      return onDeliveries(random.pick([1, 3, 10]), webhook.lose);
    case 'double-webhook':
      return onDeliveries(random.pick([1, 3, 10]), random.pick([webhook.double, webhook.double, webhook.reorder]));
  }
}

function killed(pid: number | undefined): boolean {
  try {
    return pid !== undefined && process.kill(pid, 'SIGKILL');
  } catch {
    return false;
  }
}
