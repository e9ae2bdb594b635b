import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { batchBranch, queueTag } from '../../domain/landing/batch-branch.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import type { Paths } from '../../home/paths.ts';

/** The queue's own assignment. It keeps nothing of the member that could change how git works or what is published. */
export function assignmentFor(member: Assignment, namespaceId: string, batchId: number): Assignment {
  const { workflowId, startedAt, repo, repoId, base, agent } = member;
  const branch = batchBranch(queueTag(namespaceId, base), batchId);
  const own = { id: 'batch', issue: 0, title: 'Batch', branch, workDir: branch, options: {} };
  return { workflowId, startedAt, repo, repoId, base, agent, ...own };
}

/** Call this when a Lab starts. If it was killed while it built a batch, another Lab may have done the retry. */
export async function removeBatchWorktrees({ home }: Pick<Paths, 'home'>): Promise<void> {
  const inside = async (dirs: string[], isWanted: (name: string) => boolean = () => true): Promise<string[]> => {
    const lists = dirs.map(async (dir) =>
      (await readdir(dir).catch(() => [])).filter(isWanted).map((name) => join(dir, name)),
    );
    return (await Promise.all(lists)).flat();
  };
  const work = [join(home, 'work')];
  const hosts = await inside(work, (name) => name.startsWith('@'));
  const repos = await inside(await inside([...work, ...hosts], (name) => !name.startsWith('@')));
  const found = await inside(
    repos.map((repo) => join(repo, 'gru')),
    (name) => /^batch-[0-9a-z]{8}-\d+$/.test(name),
  );
  await Promise.all(found.map((dir) => rm(dir, { recursive: true, force: true })));
}
