import { createWriteStream } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { extract } from 'tar';
import { codeOf, messageOf } from '../../../domain/core/errors.ts';
import { PINNED, PINNED_WHEEL } from '../pinned.ts';
import { verifyChecksum } from './checksum.ts';
import type { OnProgress } from './progress.ts';

const STALL_MS = 20_000;

/** Puts the program from the official release into `folder`, and returns its path. */
export async function fetchRelease(releasesUrl: string, folder: string, onProgress: OnProgress): Promise<string> {
  const name = `temporal_cli_${PINNED.cli}_${process.platform}_${process.arch === 'x64' ? 'amd64' : process.arch}.tar.gz`;
  const [checksums, archive] = [join(folder, 'checksums.txt'), join(folder, name)];
  const base = `${releasesUrl}/v${PINNED.cli}`;

  await save(base, checksums);
  const rows = (await readFile(checksums, 'utf8')).split('\n').map((line) => line.trim().split(/\s+/));
  const checksum = rows.find(([, file]) => file === name)?.[0];
  if (checksum === undefined) throw new Error(`checksums.txt does not list ${name}`);

  await save(base, archive, onProgress);
  await verifyChecksum(archive, [checksum]);
  await extract({ file: archive, cwd: folder, strict: true, preserveOwner: false }, ['temporal']);
  return join(folder, 'temporal');
}

/** There is no total timeout. The download fails only if no data arrives for `STALL_MS`. */
async function save(base: string, file: string, onProgress?: OnProgress): Promise<void> {
  const stalled = new AbortController();
  const timer = setTimeout(() => stalled.abort(new Error('the server stopped sending')), STALL_MS);
  try {
    const { ok, status, headers, body } = await fetch(`${base}/${basename(file)}`, { signal: stalled.signal });
    if (!ok || !body) throw new Error(`HTTP ${status}`);
    const total = Number(headers.get('content-length')) || PINNED_WHEEL.approximateBytes;
    const counted = async function* (): AsyncGenerator<Uint8Array> {
      let bytes = 0;
      for await (const chunk of body) {
        timer.refresh();
        bytes += chunk.length;
        onProgress?.(bytes, total);
        yield chunk;
      }
    };
    await pipeline(counted, createWriteStream(file));
  } catch (error) {
    const cause = error instanceof Error ? (error.cause ?? error) : error;
    throw new Error(`${basename(file)}: ${codeOf(cause) ?? messageOf(cause)}`, { cause });
  } finally {
    clearTimeout(timer);
  }
}
