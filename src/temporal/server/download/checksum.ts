import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { basename } from 'node:path';

export async function verifyChecksum(file: string, accepted: readonly string[]): Promise<void> {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(file)) hash.update(chunk);
  if (!accepted.includes(hash.digest('hex'))) throw new Error(`${basename(file)} has the wrong checksum`);
}
