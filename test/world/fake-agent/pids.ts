import { readdirSync, readFileSync, readlinkSync } from 'node:fs';

/** A shell word that names the process `pid` so that `hostPid` can find it from outside its sandbox. */
export const whoIs = (pid: string) => `${pid}@$(readlink /proc/self/ns/pid)`;

/** The ID that a live process has out here, given `PID@NAMESPACE` from inside. */
export function hostPid(who: string): number {
  const [pid, namespace] = who.trim().split('@');
  if (!namespace) return Number(pid);
  const found = readdirSync('/proc').find((name) => {
    try {
      if (!/^\d+$/.test(name) || readlinkSync(`/proc/${name}/ns/pid`) !== namespace) return false;
      return /^NSpid:.*\t(\d+)$/m.exec(readFileSync(`/proc/${name}/status`, 'utf8'))?.[1] === pid;
    } catch {
      return false;
    }
  });
  if (!found) throw new Error(`No process is ${who}`);
  return Number(found);
}
