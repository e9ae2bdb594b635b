import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { readChecks } from '../../src/forge/github/ci/checks.ts';
import { send } from '../../src/forge/github/http/transport.ts';
import { ownKeys, postOnce, postOrEdit, replyInThread, resolveThread } from '../../src/forge/github/issues/comments.ts';
import { readApproval, readEdit } from '../../src/forge/github/issues/edit-history.ts';
import { filedUnder } from '../../src/forge/github/issues/filing.ts';
import { changeLabels, ensureLabels, trustedLabelling } from '../../src/forge/github/issues/labels.ts';
import { react, readCommands } from '../../src/forge/github/issues/slash-commands.ts';
import { readOpenStates } from '../../src/forge/github/polling/fingerprints.ts';
import { readPullFacts } from '../../src/forge/github/pulls/pull-facts.ts';
import { markReady, mergePull, openPullOnce } from '../../src/forge/github/pulls/pulls.ts';
import { commitBefore } from '../../src/forge/github/pulls/reverts.ts';
import { readSnapshot } from '../../src/forge/github/pulls/snapshot.ts';
import { listClaims, readClaim, releaseClaim, takeClaim } from '../../src/forge/github/repo/claims.ts';
import { readBranch } from '../../src/forge/github/repo/repository.ts';
import type { Scratch } from './scratch.ts';

/** For what Gru expects GitHub to show in time. Whatever is not inside this, Gru counts on at once. */
async function soon<T>(check: () => Promise<T>): Promise<T> {
  for (const end = Date.now() + 60_000; ; await sleep(500)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > end) throw error;
    }
  }
}

/** What Gru relies on in GitHub, checked through Gru's own adapter, whose schemas so check every answer too. */
export const CLAUSES: Record<string, (scratch: Scratch) => Promise<void>> = {
  async 'a conditional read that finds no change costs no quota'({ api, issue }) {
    const url = `${api.host.apiUrl}${api.root}/issues/${await issue()}`;
    const token = { value: await api.token(), source: 'the contract', identity: 'contract' };
    const read = (etag?: string) => send({ ...api, token, observe() {} }, { method: 'GET', url, etag });
    await soon(async () => {
      const first = await read();
      const second = await read(String(first.headers.etag));
      assert.deepEqual([second.status, second.headers['x-ratelimit-used']], [304, first.headers['x-ratelimit-used']]);
    });
  },

  async 'a claim is a ref that is made once, listed by its prefix, and taken over once'({
    api,
    base,
    issue,
    deleteLater,
  }) {
    const number = await issue();
    deleteLater(`gru/claims/issue-${number}`);
    const common = { gru: 1, startedAt: 1, workflowId: 'w', realm: 'r', lab: 'l', until: 1, approved: '' } as const;
    async function race(ids: string[], over?: string) {
      const notes = ids.map((id) => ({ ...common, id, branch: `minion/issue-${number}-${id}` }));
      const shas = await Promise.all(notes.map((note) => takeClaim(api, number, base, note, over)));
      const winner = shas.findIndex(Boolean);
      assert.equal(shas.filter(Boolean).length, 1);
      assert.deepEqual(await readClaim(api, number), { sha: shas[winner], note: notes[winner] });
      return shas[winner] as string;
    }
    const sha = await race(['M003', 'M004'], await race(['M001', 'M002']));
    assert.ok((await listClaims(api)).some((claim) => claim.sha === sha));
    await releaseClaim(api, number, sha);
    await soon(async () => assert.equal(await readClaim(api, number), undefined));
  },

  async 'a comment is found by its marker as soon as it is posted'({ api, issue, post }) {
    const [number, said] = [await issue(), post()];
    const id = await postOnce(api, number, said);
    assert.deepEqual(
      [await postOnce(api, number, said), await postOrEdit(api, number, { ...said, text: 'Edited.' })],
      [id, id],
    );
    assert.deepEqual(await ownKeys(api, number), [said.key]);
  },

  async 'an issue is found as soon as it is filed, and in time by its creator'({ api, issue, post }) {
    const description = post();
    const number = await issue(description);
    assert.equal(await issue(description), number);
    await soon(async () => assert.equal((await filedUnder(api, description.key))[0]?.number, number));
  },

  async 'who labelled an issue, and whether it was edited since, can be read'({ api, issue, write }) {
    const number = await issue();
    await ensureLabels(api);
    // Not the label that queues, which a Lab would act on.
    await changeLabels(api, number, { add: ['blocked'], remove: [] });
    const { text } = await soon(async () => {
      assert.equal((await trustedLabelling(api, number, 'blocked'))?.by, await api.self());
      const approval = await readApproval(api, number, api.labels.blocked.toUpperCase());
      assert.equal(approval.refusal, undefined);
      return approval;
    });
    await write('PATCH', `/issues/${number}`, { title: 'Renamed', body: 'Edited.' });
    await soon(async () => {
      const edit = await readEdit(api, number, text.fingerprint);
      assert.deepEqual([edit?.text.title, edit?.stranger], ['Renamed', undefined]);
    });
  },

  async "each comment and label changes an issue's pulse, and nothing else does"({ api, issue, post }) {
    const number = await issue();
    const pulse = async () => (await readOpenStates(api, [{ issue: number }]))[0]?.pulse.core;
    for (const change of [
      () => postOnce(api, number, post()),
      () => postOnce(api, number, post()),
      () => changeLabels(api, number, { add: ['blocked'], remove: [] }),
      () => changeLabels(api, number, { add: [], remove: ['blocked'] }),
    ]) {
      const before = await pulse();
      await change();
      await soon(async () => assert.notEqual(await pulse(), before));
    }
    await soon(async () => assert.equal(await pulse(), (await readSnapshot(api, { issue: number }, [])).pulse.core));
  },

  async 'a command is heard until it has a reaction, and not if it was edited in'({ api, issue, write }) {
    const number = await issue();
    const say = (body: string) => write('POST', `/issues/${number}/comments`, { body });
    const edited = await say('Hello.');
    await write('PATCH', `/issues/comments/${edited.id}`, { body: '/gru abandon' });
    const { id } = await say('/gru pause');
    const hear = async () =>
      (await readCommands(api, { since: Date.parse(edited.created_at), after: edited.id - 1 }, [])).commands;
    await soon(async () =>
      assert.deepEqual(
        (await hear()).map(({ comment }) => comment),
        [id],
      ),
    );
    for (const command of await hear()) await react(api, command.comment, 'accepted');
    assert.deepEqual(await hear(), []);
  },

  async 'a pushed branch gets one pull request, which can be marked ready and becomes mergeable'({ api, pull }) {
    const { handle, wanted, head, subject } = await pull({ draft: true });
    assert.equal((await openPullOnce(api, wanted)).number, handle.number);
    if (handle.draft) await markReady(api, handle);
    await soon(async () => {
      const found = (await readSnapshot(api, subject, [])).pull;
      assert.deepEqual([found?.head, found?.draft, found?.mergeable], [head, false, 'yes']);
    });
  },

  async 'the latest status of each context counts, for its commit alone'({ api, run, pull, write }) {
    const { head, push } = await pull();
    const states = async (sha: string) =>
      (await readChecks(api, sha)).flatMap(({ name, state }) => (name === run ? state : []));
    for (const state of ['failure', 'success']) await write('POST', `/statuses/${head}`, { context: run, state });
    await soon(async () => assert.deepEqual(await states(head), ['passed']));
    assert.deepEqual(await states(await push('two')), []);
  },

  async 'a thread takes a reply and can be resolved'({ api, pull, post, write }) {
    const { head, path, subject } = await pull();
    const { id } = await write('POST', `/pulls/${subject.pr}/comments`, {
      body: 'Why?',
      commit_id: head,
      path,
      line: 1,
    });
    assert.ok(await replyInThread(api, subject.pr, id, post()));
    const threads = async () => (await readSnapshot(api, subject, [])).comments.flatMap(({ thread }) => thread ?? []);
    await soon(async () =>
      assert.deepEqual(
        (await threads()).map(({ root }) => root),
        [id, id],
      ),
    );
    await resolveThread(api, (await threads())[0]?.id ?? '');
    await soon(async () => assert.ok((await threads())[0]?.resolved));
  },

  async 'a merge takes only the head that it names, and says which commits it brought'({ api, base, pull }) {
    for (const method of ['rebase', 'squash', 'merge'] as const) {
      const before = (await readBranch(api, base))?.head;
      const { head, push, subject } = await pull({ startsEmpty: true });
      const latest = await push('two');
      await soon(async () => assert.equal((await readPullFacts(api, subject.pr))?.head, latest));
      assert.equal((await mergePull(api, subject.pr, head, method)).kind, 'refused');
      await soon(async () => assert.deepEqual(await mergePull(api, subject.pr, latest, method), { kind: 'merged' }));
      await soon(async () => {
        const merge = (await readPullFacts(api, subject.pr))?.merge;
        assert.equal(merge?.sha, (await readBranch(api, base))?.head);
        assert.equal(merge && (await commitBefore(api, subject.pr, merge)), before);
      });
    }
  },
};
