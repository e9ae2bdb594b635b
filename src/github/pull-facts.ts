import { z } from 'zod';
import { tolerate } from './errors.ts';
import type { RepoApi } from './index.ts';

const side = z.object({ ref: z.string(), repo: z.object({ id: z.number() }).nullish() });
const facts = z
  .object({
    number: z.number(),
    title: z.string(),
    body: z.string().nullish(),
    state: z.string(),
    head: side,
    base: side,
  })
  .transform(({ number, title, body, state, head, base }) => ({
    number,
    title,
    body: body ?? '',
    open: state === 'open',
    branch: head.ref,
    base: base.ref,
    isFork: head.repo?.id !== base.repo?.id,
  }));
const list = z.array(facts);

export type PullFacts = z.infer<typeof facts>;

/** Undefined if the number is an issue's, or nothing's. */
export function readPullFacts(api: RepoApi, number: number): Promise<PullFacts | undefined> {
  return tolerate([404], api.get(`${api.root}/pulls/${number}`, facts));
}

export function openPulls(api: RepoApi): Promise<PullFacts[]> {
  return api.list(`${api.root}/pulls?state=open`, list);
}
