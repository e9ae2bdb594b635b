import { z } from 'zod';
import type { Pull } from '../../../domain/pull/snapshot.ts';
import { tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';

/** GitHub silently truncates a comparison's file list at this length. */
const MAX_FILES = 300;

const comparison = z.object({
  files: z.array(z.object({ filename: z.string(), previous_filename: z.string().optional() })).optional(),
});

/** Compares two commits, since a pull request's own list of files does not say which head it is of. */
export async function readChangedPaths(
  api: RepoApi,
  { baseHead, head }: Pick<Pull, 'baseHead' | 'head'>,
): Promise<string[] | undefined> {
  const route = 'GET /repos/{owner}/{repo}/compare/{basehead}';
  const parameters = { basehead: `${baseHead}...${head}`, per_page: 1 };
  const files = (await tolerate([404, 422], api.request(route, parameters, comparison)))?.files;
  if (!files || files.length >= MAX_FILES) return undefined;
  return files.flatMap(({ filename, previous_filename }) => [filename, previous_filename ?? filename]);
}
