import type { ClaimNote } from '../../../src/domain/issue/claims.ts';
import type { ClaimTarget } from '../../../src/forge/records.ts';
import { numberOf } from '../../../src/forge/shared/subject.ts';
import type { Claims } from '../../../src/forge/types.ts';
import type { Store } from './store.ts';

export function createClaims(store: Store): Claims {
  const claims = new Map<string, { target: ClaimTarget; sha: string }>();
  const notes = new Map<string, ClaimNote>();
  const heartbeats = new Map<string, number>();
  const nameOf = (target: ClaimTarget): string => `${target.kind}-${numberOf(target)}`;
  const shaOf = (target: ClaimTarget): string | undefined => claims.get(nameOf(target))?.sha;

  return {
    sha: async (target) => shaOf(target),
    async get(target) {
      const sha = shaOf(target);
      return sha ? { sha, note: notes.get(sha) } : undefined;
    },
    list: async () => [...claims.values()],
    note: async (sha) => notes.get(sha),
    async take(target, _base, note, over) {
      if (shaOf(target) !== over) return undefined;
      const sha = store.newId();
      notes.set(sha, structuredClone(note));
      claims.set(nameOf(target), { target, sha });
      return store.reply(sha);
    },
    async release(target, sha) {
      if (shaOf(target) === sha) store.reply(claims.delete(nameOf(target)));
    },
    aliveUntil: async (namespaceId) => heartbeats.get(namespaceId) ?? 0,
    async heartbeat(namespaceId, _base, until) {
      heartbeats.set(namespaceId, Math.max(until, heartbeats.get(namespaceId) ?? 0));
    },
  };
}
