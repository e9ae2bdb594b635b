import { z } from 'zod';
import { GruError } from '../../../domain/core/errors.ts';
import { fullName } from '../../../domain/core/repo.ts';
import type { Branch, Repository } from '../../records.ts';
import { tolerate } from '../http/errors.ts';
import { encodeSegments } from '../http/routes.ts';
import type { RepoApi } from '../index.ts';

const repository = z.object({
  id: z.number(),
  name: z.string(),
  owner: z.object({ login: z.string() }),
  default_branch: z.string(),
  archived: z.boolean().default(false),
  size: z.number().default(0),
  permissions: z.object({ push: z.boolean() }).optional(),
  allow_squash_merge: z.boolean().default(true),
  allow_merge_commit: z.boolean().default(true),
  allow_rebase_merge: z.boolean().default(true),
  squash_merge_commit_message: z.string().optional(),
});

const branch = z.object({
  commit: z.object({ sha: z.string() }),
  protected: z.boolean().default(false),
  protection: z
    .object({ required_status_checks: z.object({ contexts: z.array(z.string()).default([]) }).optional() })
    .optional(),
});

/** A repository's merge settings, as part of a GraphQL query. */
export const MERGE_SETTINGS = 'squashMergeAllowed mergeCommitAllowed rebaseMergeAllowed squashMergeCommitMessage';
export const mergeSettings = z.object({
  squashMergeAllowed: z.boolean(),
  mergeCommitAllowed: z.boolean(),
  rebaseMergeAllowed: z.boolean(),
  squashMergeCommitMessage: z.string(),
});

const SQUASH_BODIES: Record<string, Repository['squashBodyFrom']> = { PR_BODY: 'description', BLANK: 'nothing' };

export async function readRepository(api: RepoApi): Promise<Repository> {
  const found = await tolerate([404], api.request('GET /repos/{owner}/{repo}', {}, repository));
  if (!found) {
    const what = `${fullName(api.repo)} does not exist on ${api.host.host}, or the token cannot see it`;
    throw new GruError('refused', `${what}. Check the name and the token's access.`);
  }
  return {
    id: found.id,
    repo: { host: api.repo.host, owner: found.owner.login, name: found.name },
    defaultBranch: found.default_branch,
    archived: found.archived,
    canPush: canPush(api, found),
    hasCommits: found.size > 0,
    ...mergeSettingsOf({
      squashMergeAllowed: found.allow_squash_merge,
      mergeCommitAllowed: found.allow_merge_commit,
      rebaseMergeAllowed: found.allow_rebase_merge,
      squashMergeCommitMessage: found.squash_merge_commit_message ?? '',
    }),
  };
}

export function mergeSettingsOf(found: z.infer<typeof mergeSettings>): Pick<Repository, 'methods' | 'squashBodyFrom'> {
  const allowed = {
    squash: found.squashMergeAllowed,
    merge: found.mergeCommitAllowed,
    rebase: found.rebaseMergeAllowed,
  };
  return {
    methods: (['squash', 'merge', 'rebase'] as const).filter((method) => allowed[method]),
    squashBodyFrom: SQUASH_BODIES[found.squashMergeCommitMessage] ?? 'commits',
  };
}

/** `permissions` apply only to users. For an App they are all false, whatever access it has. */
export function canPush({ host }: RepoApi, { permissions }: { permissions?: { push: boolean } }): boolean {
  return host.app !== undefined || (permissions?.push ?? true);
}

export async function readBranch(api: RepoApi, name: string): Promise<Branch | undefined> {
  const found = await tolerate(
    [404],
    api.request('GET /repos/{owner}/{repo}/branches/{branch}', { branch: name }, branch),
  );
  return (
    found && {
      head: found.commit.sha,
      isProtected: found.protected,
      requiredChecks: found.protection?.required_status_checks?.contexts ?? [],
    }
  );
}

export function encodeRef(name: string): string {
  return encodeSegments(name);
}

export function webUrl(api: RepoApi, path: string): string {
  return `${api.host.webUrl}/${fullName(api.repo)}/${path}`;
}

/** Checks for branches, because the repository's `size` stays 0 for a while after the first push. */
export async function isEmpty(api: RepoApi): Promise<boolean> {
  return (await api.request('GET /repos/{owner}/{repo}/branches', { per_page: 1 }, z.array(z.object({})))).length === 0;
}
