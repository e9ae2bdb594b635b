import { randomBytes } from 'node:crypto';
import type { Git } from './git.ts';

const MB = 2 ** 20;
const RECOMMENDED = 50 * MB;
const LIMIT = 100 * MB;
const ADVICE = 'GH001: Large files detected. You may want to try Git Large File Storage - https://git-lfs.github.com.';

/** What GitHub says of the large files in any of the commits that a push brings, and whether it refuses them. */
export async function checkFileSizes(git: Git, tips: string[]): Promise<{ remarks: string[]; refused: boolean }> {
  const files = await largeFiles(git, tips);
  if (files.length === 0) return { remarks: [], refused: false };
  const refused = files.some((file) => file.size > LIMIT);
  const level = refused ? 'error' : 'warning';
  const remarks = [
    ...(refused ? [`error: Trace: ${randomBytes(32).toString('hex')}`] : []),
    `${level}: See https://gh.io/lfs for more information.`,
    ...files.map(({ path, size }) => {
      const fact = `File ${path} is ${(size / MB).toFixed(2)} MB`;
      return size > LIMIT
        ? `error: ${fact}; this exceeds GitHub's file size limit of 100.00 MB`
        : `warning: ${fact}; this is larger than GitHub's recommended maximum file size of 50.00 MB`;
    }),
    `${level}: ${ADVICE}`,
  ];
  return { remarks, refused };
}

/** Costs one process unless there are any. */
async function largeFiles(git: Git, tips: string[]): Promise<{ path: string; size: number }[]> {
  const list = (...flags: string[]) => git.run(['rev-list', '--objects', ...flags, ...tips, '--not', '--all']);
  const omitted = await list('--quiet', `--filter=blob:limit=${RECOMMENDED + 1}`, '--filter-print-omitted');
  if (!omitted) return [];
  const named = (await list()).split('\n').filter((row) => omitted.includes(row.slice(0, 40)));
  const rows = await git.run(['cat-file', '--batch-check=%(objectsize) %(rest)'], { input: `${named.join('\n')}\n` });
  return rows.split('\n').map((row) => ({ size: Number.parseInt(row, 10), path: row.slice(row.indexOf(' ') + 1) }));
}
