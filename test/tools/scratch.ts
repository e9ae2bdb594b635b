import { readFileSync, statfsSync } from 'node:fs';
import { tmpdir } from 'node:os';

const MEMORY = '/dev/shm';
const ROOM = 2 * 2 ** 30;

/** A temporary folder in memory where there is a roomy one: git and Temporal's database spend much on syncing a disk. */
export function quickTmpdir(): string {
  try {
    const options = /^tmpfs \/dev\/shm tmpfs (\S+)/m.exec(readFileSync('/proc/mounts', 'utf8'))?.[1];
    const { bavail, bsize } = statfsSync(MEMORY);
    return options?.startsWith('rw') && !options.includes('noexec') && bavail * bsize > ROOM ? MEMORY : tmpdir();
  } catch {
    return tmpdir();
  }
}
