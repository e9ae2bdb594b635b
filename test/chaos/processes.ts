import { readdirSync, readFileSync, readlinkSync } from 'node:fs';

export interface Sighted {
  pid: number;
  parent: number;
  command: string;
}

/** Linux's process table. */
export function processTable(): Sighted[] {
  return readdirSync('/proc').flatMap((name) => {
    try {
      const [state, parent] = /^\d+$/.test(name)
        ? readFileSync(`/proc/${name}/stat`, 'utf8')
            .replace(/^.*\) /s, '')
            .split(' ')
        : [];
      if (!parent || state === 'Z') return [];
      return {
        pid: Number(name),
        parent: Number(parent),
        command: readFileSync(`/proc/${name}/cmdline`, 'utf8').replaceAll('\0', ' '),
      };
    } catch {
      return [];
    }
  });
}

/** The agents of one world, which are known by the path of its ledger. Their subshells are left out. */
export function agentsOf(ledger: string): (Sighted & { run: string; worktree: string })[] {
  const shells = processTable().filter(({ command }) => command.startsWith('/bin/sh ') && command.includes(ledger));
  return shells.flatMap((shell) => {
    try {
      const run = /GRU_RUN_\w+/.exec(readFileSync(`/proc/${shell.pid}/environ`, 'utf8'))?.[0];
      if (!run || shells.some(({ pid }) => pid === shell.parent)) return [];
      return { ...shell, run, worktree: readlinkSync(`/proc/${shell.pid}/cwd`) };
    } catch {
      return [];
    }
  });
}
