import { createHash } from 'node:crypto';
import type { Repo } from '../model.ts';
import type { Git } from './git.ts';

const POINTER = /^\w+ blob \d+\nversion https:\/\/git-lfs\.github\.com\/spec\/v1\noid sha256:([0-9a-f]{64})$/gm;
const POINTER_BYTES = 1024;
const SHOWN = 3;

export const oidOf = (content: Buffer) => createHash('sha256').update(content).digest('hex');

export const pointerTo = (content: Buffer) =>
  `version https://git-lfs.github.com/spec/v1\noid sha256:${oidOf(content)}\nsize ${content.length}\n`;

export function addLfsObject(repo: Repo, content: Buffer): string {
  repo.lfsObjects.set(oidOf(content), content);
  return pointerTo(content);
}

/** GitHub's lines for a push with pointers to objects that it does not have. */
export async function unknownObjectsRefusal(repo: Repo, git: Git, tips: string[]): Promise<string[] | undefined> {
  const flags = ['--objects', '--no-object-names', `--filter=blob:limit=${POINTER_BYTES}`, '--filter=object:type=blob'];
  const small = await git.run(['rev-list', ...flags, ...tips, '--not', '--all']);
  const contents = await git.run(['cat-file', '--batch'], { input: `${small}\n` });
  const oids = [...contents.matchAll(POINTER)].map(([, oid = '']) => oid).filter((oid) => !repo.lfsObjects.has(oid));
  if (oids.length === 0) return undefined;
  return [
    `error: GH008: Your push referenced at least ${oids.length} unknown Git LFS object${oids.length > 1 ? 's' : ''}:`,
    ...oids.slice(0, SHOWN).map((oid) => `    ${oid}`),
    ...(oids.length > SHOWN ? ['    ...'] : []),
    "Try to push them with 'git lfs push --all'.",
  ];
}
