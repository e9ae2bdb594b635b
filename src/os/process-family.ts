import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  bootId,
  factsFromProc,
  factsFromPs,
  type ProcessFacts,
  type ProcessIdentity,
  readProc,
  sendSignal,
} from './process.ts';

/** A process that was started in a session of its own, and everything that descends from it. */
export interface Family {
  /** The name of an environment variable that only this family inherits. It finds those who left the tree. */
  marker: string;
  root?: ProcessIdentity | undefined;
  /** The root's process group. Give it only for one's own child: long after, the number may be someone else's. */
  group?: number | undefined;
}

type Candidate = ProcessFacts & { marked: boolean };

const POLL_MS = 25;
const KILL_WAIT_MS = 5000;

/** Asks every member to end, and after `graceMs` kills those who remain or were born meanwhile. */
export async function endFamily(family: Family, { graceMs }: { graceMs: number }): Promise<void> {
  const killAt = performance.now() + graceMs;
  // Remembered, because a child that cleared its environment has no other tie once its parent is gone.
  const seen = new Set<string>(family.root ? [keyOf(family.root)] : []);
  const passedOver = new Set<string>();
  for (let round = 0; performance.now() < killAt + KILL_WAIT_MS; round++) {
    const members = membersOf(await listProcesses(family), seen, round === 0 ? family.group : undefined);
    const ours = members.filter((member) => !passedOver.has(keyOf(member)));
    if (ours.length === 0) return;
    for (const member of ours) {
      const signal = performance.now() >= killAt ? 'SIGKILL' : round === 0 ? 'SIGTERM' : undefined;
      seen.add(keyOf(member));
      if (signal && !sendSignal(member.pid, signal)) passedOver.add(keyOf(member));
    }
    await sleep(POLL_MS);
  }
}

function membersOf(everyone: Candidate[], seen: Set<string>, group: number | undefined): Candidate[] {
  const ownGroup = everyone.find(({ pid }) => pid === process.pid)?.group;
  const others = everyone.filter((other) => other.pid !== process.pid && other.group !== ownGroup);
  const members = new Set(others.filter((other) => other.marked || other.group === group || seen.has(keyOf(other))));
  // A group never spans sessions, so whoever shares one with a member is a member. The loop visits additions too.
  for (const member of members) {
    for (const other of others) if (other.parent === member.pid || other.group === member.group) members.add(other);
  }
  return [...members];
}

async function listProcesses({ marker, root }: Family): Promise<Candidate[]> {
  const mark = `${marker}=`;
  if (process.platform !== 'linux') {
    // -E prints the environment after the command.
    return (await factsFromPs(['-A', '-E'])).map((facts) => ({ ...facts, marked: facts.command.includes(mark) }));
  }
  const boot = bootId();
  return readdirSync('/proc').flatMap((name) => {
    const facts = /^\d+$/.test(name) ? factsFromProc(Number(name), boot) : undefined;
    if (!facts) return [];
    const olderThanRoot = root !== undefined && ticksOf(facts) < ticksOf(root);
    return [{ ...facts, marked: !olderThanRoot && readProc(`${name}/environ`)?.includes(mark) === true }];
  });
}

function ticksOf({ started }: ProcessIdentity): number {
  return Number(started.split(':')[1]);
}

function keyOf({ pid, started }: ProcessIdentity): string {
  return `${pid} ${started}`;
}
