import type { ClaimNote } from '../../../src/domain/issue/claims.ts';
import type { IssueOrPull } from '../../../src/domain/minion/subject.ts';
import { numberOf } from '../../../src/forge/common/subject.ts';
import type { Claims } from '../../../src/forge/types.ts';
import type { Store } from './store.ts';

export function createClaims(store: Store): Claims {
  const claims = new Map<string, { item: IssueOrPull; sha: string }>();
  const notes = new Map<string, ClaimNote>();
  const heartbeats = new Map<string, number>();
  const nameOf = (item: IssueOrPull): string => `${item.kind}-${numberOf(item)}`;
  const shaOf = (item: IssueOrPull): string | undefined => claims.get(nameOf(item))?.sha;

  return {
    nameOf,
    sha: async (item) => shaOf(item),
    async get(item) {
      const sha = shaOf(item);
      return sha ? { sha, note: notes.get(sha) } : undefined;
    },
    list: async () => [...claims.values()],
    note: async (sha) => notes.get(sha),
    async take(item, note, over) {
      if (shaOf(item) !== over) return undefined;
      const sha = store.newId();
      notes.set(sha, structuredClone(note));
      claims.set(nameOf(item), { item, sha });
      return store.reply(sha);
    },
    async release(item, sha) {
      if (shaOf(item) === sha) store.reply(claims.delete(nameOf(item)));
    },
    aliveUntil: async (namespaceId) => heartbeats.get(namespaceId) ?? 0,
    async heartbeat(namespaceId, until) {
      heartbeats.set(namespaceId, Math.max(until, heartbeats.get(namespaceId) ?? 0));
    },
  };
}
