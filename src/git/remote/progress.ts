import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { formatDuration } from '../../domain/core/duration.ts';
import type { Workspace } from '../types.ts';

const FIRST_REPORT_MS = 1000;
const REPORT_EVERY_MS = 5000;

/** Reports the progress of a download into `folder`, unless it finishes quickly. */
export async function withProgress<T>(
  { onProgress }: Pick<Workspace, 'onProgress'>,
  what: string,
  folder: string,
  download: () => Promise<T>,
): Promise<T> {
  if (!onProgress) return download();
  const startedAt = Date.now();
  let isOver = false;
  const report = async (): Promise<void> => {
    const megabytes = Math.round((await bytesSince(folder, startedAt)) / 2 ** 20);
    if (isOver) return;
    const took = formatDuration(Math.round((Date.now() - startedAt) / 1000) * 1000);
    onProgress(`Fetching ${what}: ${megabytes} MB in ${took}`);
    timer = setTimeout(report, REPORT_EVERY_MS);
  };
  let timer = setTimeout(report, FIRST_REPORT_MS);
  try {
    return await download();
  } finally {
    isOver = true;
    clearTimeout(timer);
  }
}

async function bytesSince(folder: string, time: number): Promise<number> {
  let bytes = 0;
  for (const name of await readdir(folder, { recursive: true }).catch(() => [])) {
    const stats = await stat(join(folder, name)).catch(() => undefined);
    if (stats?.isFile() && stats.mtimeMs >= time) bytes += stats.size;
  }
  return bytes;
}
