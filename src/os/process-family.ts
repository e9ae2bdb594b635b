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
  /** The name of an environment variable that only this family inherits. It identifies orphaned descendants. */
  marker: string;
  root?: ProcessIdentity | undefined;
  /** The root's process group. Pass it only for a child of this process, since an old group ID may have been reused. */
  group?: number | undefined;
}

type Candidate = ProcessFacts & { marked: boolean };

const POLL_MS = 25;
const KILL_WAIT_MS = 5000;

/** Sends SIGTERM to every member. After `graceMs`, kills the members that remain or have started since. */
export async function endFamily(family: Family, { graceMs }: { graceMs: number }): Promise<void> {
  const killAt = performance.now() + graceMs;
  // Remember the members, since a child that cleared its environment cannot be found again once its parent is gone.
  const seen = new Set<string>(family.root ? [keyOf(family.root)] : []);
  const unreachable = new Set<string>();
  for (let round = 0; performance.now() < killAt + KILL_WAIT_MS; round++) {
    const members = membersOf(await listProcesses(family), seen, round === 0 ? family.group : undefined);
    const ours = members.filter((member) => !unreachable.has(keyOf(member)));
    if (ours.length === 0) return;
    for (const member of ours) {
      const signal = performance.now() >= killAt ? 'SIGKILL' : round === 0 ? 'SIGTERM' : undefined;
      seen.add(keyOf(member));
      if (signal && !sendSignal(member.pid, signal)) unreachable.add(keyOf(member));
    }
    await sleep(POLL_MS);
  }
}

function membersOf(processes: Candidate[], seen: Set<string>, group: number | undefined): Candidate[] {
  const ownGroup = processes.find(({ pid }) => pid === process.pid)?.group;
  const others = processes.filter((other) => other.pid !== process.pid && other.group !== ownGroup);
  const members = new Set(others.filter((other) => other.marked || other.group === group || seen.has(keyOf(other))));
  // A group never spans sessions, so a process in a member's group is a member. The loop also visits new members.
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
