import { z } from 'zod';
import type { Pull } from '../../../domain/pull/snapshot.ts';
import { tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';

/** GitHub silently truncates a comparison's file list at this length. */
const MAX_FILES = 300;

const comparison = z.object({
  behind_by: z.number(),
  files: z.array(z.object({ filename: z.string(), previous_filename: z.string().optional() })).optional(),
});

/** Compares two commits, since a pull request's own list of files does not say which head it is of. */
export async function readChangedPaths(
  api: RepoApi,
  { baseHead, head }: Pick<Pull, 'baseHead' | 'head'>,
): Promise<string[] | undefined> {
  const files = (await compare(api, baseHead, head))?.files;
  if (!files || files.length >= MAX_FILES) return undefined;
  return files.flatMap(({ filename, previous_filename }) => [filename, previous_filename ?? filename]);
}

export async function isAncestor(api: RepoApi, ancestor: string, commit: string): Promise<boolean> {
  return ancestor === commit || (await compare(api, ancestor, commit))?.behind_by === 0;
}

function compare(api: RepoApi, base: string, head: string): Promise<z.infer<typeof comparison> | undefined> {
  const parameters = { basehead: `${base}...${head}`, per_page: 1 };
  return tolerate([404, 422], api.request('GET /repos/{owner}/{repo}/compare/{basehead}', parameters, comparison));
}
