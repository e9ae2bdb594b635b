import { z } from 'zod';
import { GruError } from '../../../domain/core/errors.ts';
import { tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';

const ROUTE = 'GET /repos/{owner}/{repo}/contents/{path}';
/** GitHub lists no more of a folder than this. */
const MAX_ENTRIES = 1000;
const listing = z.array(z.object({ name: z.string() }).transform(({ name }) => name));
const contents = z.union([z.object({ encoding: z.string().optional(), content: z.string().optional() }), listing]);

export async function listRoot(
  api: RepoApi,
  branch: string,
): Promise<{ names: string[]; isComplete: boolean } | undefined> {
  const names = await tolerate([404], api.request(ROUTE, { path: '', ref: branch || undefined }, listing));
  return names && { names, isComplete: names.length < MAX_ENTRIES };
}

export async function readFile(api: RepoApi, branch: string, path: string): Promise<Buffer | undefined> {
  const file = await tolerate([404], api.request(ROUTE, { path, ref: branch || undefined }, contents));
  if (!file || Array.isArray(file)) return undefined;
  if (file.encoding !== 'base64')
    throw new GruError('refused', `${path} is too large, or is not a plain file. Replace it.`);
  return Buffer.from(file.content ?? '', 'base64');
}
