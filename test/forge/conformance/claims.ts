import assert from 'node:assert/strict';
import type { ClaimNote } from '../../../src/domain/issue/claims.ts';
import type { IssueOrPull } from '../../../src/domain/minion/subject.ts';
import { numberOf } from '../../../src/forge/common/subject.ts';
import type { Clauses, Scratch } from './scratch.ts';

export function noteOf(id: string, number: number): ClaimNote {
  const branch = `minion/issue-${number}-${id}`;
  return { gru: 1, id, branch, startedAt: 1, workflowId: 'w', realm: 'r', lab: 'l', until: 1, approved: '' };
}

function releaseOnClose({ forge: { claims }, onClose }: Scratch, item: IssueOrPull): IssueOrPull {
  onClose(async () => claims.release(item, (await claims.sha(item)) ?? ''));
  return item;
}

/** Lets several Minions take the claim at once, checks that exactly one wins, and returns its claim. */
async function race({ forge: { claims } }: Scratch, item: IssueOrPull, ids: string[], over?: string) {
  const notes = ids.map((id) => noteOf(id, numberOf(item)));
  const shas = await Promise.all(notes.map((note) => claims.take(item, note, over)));
  const winner = shas.findIndex(Boolean);
  const sha = shas[winner];
  assert.ok(sha);
  assert.equal(shas.filter(Boolean).length, 1);
  assert.deepEqual(await claims.get(item), { sha, note: notes[winner] });
  assert.deepEqual(await claims.note(sha), notes[winner]);
  return sha;
}

export const CLAIM_CLAUSES: Clauses = {
  async 'a claim is taken once, listed, taken over once, and released'(scratch) {
    const { claims } = scratch.forge;
    const item = releaseOnClose(scratch, { kind: 'issue', key: await scratch.issue() });
    const sha = await race(scratch, item, ['M003', 'M004'], await race(scratch, item, ['M001', 'M002']));
    assert.deepEqual((await claims.list()).find((claim) => claim.sha === sha)?.item, item);
    await claims.release(item, sha);
    await scratch.soon(async () => assert.equal(await claims.get(item), undefined));
    await claims.release(item, sha);
  },

  async 'a claim that was taken over can be neither released nor taken under its old name'(scratch) {
    const { claims } = scratch.forge;
    const item = releaseOnClose(scratch, { kind: 'issue', key: await scratch.issue() });
    const old = await race(scratch, item, ['M001']);
    const current = await race(scratch, item, ['M002'], old);
    await claims.release(item, old);
    assert.equal(await claims.take(item, noteOf('M003', numberOf(item)), old), undefined);
    assert.equal(await claims.sha(item), current);
  },

  async 'a pull request has a claim of its own'(scratch) {
    const issue: IssueOrPull = { kind: 'issue', key: await scratch.issue() };
    const pull = releaseOnClose(scratch, { kind: 'pull', number: (await scratch.openPull()).pr });
    await race(scratch, pull, ['M001', 'M002']);
    assert.equal(await scratch.forge.claims.sha(issue), undefined);
  },

  async 'a namespace is alive until its latest heartbeat expires'({ forge: { claims }, run, soon }) {
    assert.equal(await claims.aliveUntil(run), 0);
    for (const until of [1000, 2000, 2000]) {
      await claims.heartbeat(run, until);
      await soon(async () => assert.equal(await claims.aliveUntil(run), until));
    }
  },
};
