import assert from 'node:assert/strict';
import { newMinion } from '../../../src/domain/minion/state.ts';
import type { Clauses } from './scratch.ts';

export const PULL_CLAUSES: Clauses = {
  async 'a pushed branch gets one pull request, which can be marked ready and becomes mergeable'(scratch) {
    const { pulls } = scratch.forge;
    const { pull, pr, wanted, head, path } = await scratch.openPull({ draft: true });
    assert.equal((await pulls.openOnce(wanted)).number, pr);
    assert.equal((await pulls.openOnce({ ...wanted, description: scratch.post() })).number, pr);
    if (pull.draft) {
      await pulls.markReady(pull, { title: `${scratch.run} is ready` });
      const { title, body } = await pulls.get(pr);
      assert.deepEqual([title, body], [`${scratch.run} is ready`, pull.body]);
    }
    await scratch.soon(async () => {
      const found = (await scratch.snapshot({ pr })).pull;
      assert.deepEqual([found?.head, found?.draft, found?.mergeable], [head, false, 'yes']);
      assert.deepEqual(new Set(found && (await pulls.changedPaths(found))), new Set([path]));
    });
  },

  async 'an overview, and the state after a merge, agree with the separate reads'(scratch) {
    const { state, tracker, pulls } = scratch.forge;
    const [issue, { pr, head }] = [await scratch.issue(), await scratch.openPull()];
    const [onIssue, onPull] = [scratch.post(), scratch.post()];
    await tracker.conversation(issue).post(onIssue);
    await pulls.conversation(pr).post(onPull);
    await pulls.conversation(pr).changeLabels({ add: ['blocked'], remove: [] });
    const { title, body } = (await tracker.get(issue)) ?? {};
    const comments = await state.comments({ issue, pr }, []);
    assert.deepEqual(await state.overview({ issue, pr }, []), { open: true, head, text: { title, body }, comments });
    const pullLabels = ['blocked'];
    assert.deepEqual(await state.afterMerge({ issue, pr }), {
      isIssueOpen: true,
      pullLabels,
      postedKeys: [onIssue.key],
    });
    assert.deepEqual(await state.afterMerge({ pr }), { isIssueOpen: false, pullLabels, postedKeys: [onPull.key] });
    await tracker.close(issue);
    assert.equal((await state.overview({ issue, pr }, [])).open, false);
    assert.equal((await state.afterMerge({ issue, pr })).isIssueOpen, false);
  },

  async 'a closed pull request is replaced only for a description with another key'(scratch) {
    const { pulls } = scratch.forge;
    const { pr, wanted, head } = await scratch.openPull();
    await pulls.edit(pr, { state: 'closed' });
    await pulls.edit(pr, { state: 'closed' });
    assert.equal((await pulls.openOnce(wanted)).number, pr);
    assert.deepEqual(await pulls.latestOfBranch(wanted.branch), { state: 'closed', head });
    const { number: next } = await pulls.openOnce({ ...wanted, description: scratch.post() });
    scratch.onClose(() => pulls.edit(next, { state: 'closed' }));
    const listed = async () => (await pulls.ofBranch(wanted.branch)).map(({ number }) => number);
    await scratch.soon(async () => assert.deepEqual(await listed(), [next, pr]));
  },

  async 'a missing pull request has no facts, and reading it throws'({ forge: { pulls } }) {
    assert.deepEqual([await pulls.facts(999_999), await pulls.asIssue(999_999)], [undefined, undefined]);
    await assert.rejects(pulls.get(999_999), { kind: 'refused', refusal: 'missing' });
  },

  async 'the latest status of each name counts, for its commit alone'({ forge, run, openPull, setStatus, soon }) {
    const { head, push } = await openPull();
    const checks = async (sha: string) => (await forge.ci.checks(sha)).filter(({ name }) => name === run);
    const states = async (sha: string) => (await checks(sha)).map(({ state }) => state);
    await setStatus(head, run, 'failed');
    await soon(async () => assert.equal((await forge.ci.failures(head, 100, [run]))[0]?.name, run));
    await setStatus(head, run, 'passed');
    await soon(async () => assert.deepEqual(await states(head), ['passed']));
    assert.deepEqual(await states(await push('two')), []);
    if (!forge.ci.rerunOnce) assert.equal((await checks(head))[0]?.run, undefined);
  },

  async 'a thread takes a reply, and can be resolved where the forge resolves threads'(scratch) {
    const { forge, soon } = scratch;
    const { pr, head, path } = await scratch.openPull();
    const { position } = await scratch.writer.startThread(pr, { head, path }, 'Why?');
    const threads = async () => (await scratch.snapshot({ pr })).comments.flatMap(({ thread }) => thread ?? []);
    const roots = async () => (await threads()).map(({ root }) => root);
    await soon(async () => assert.deepEqual(await roots(), [position]));
    const [thread] = await threads();
    assert.ok(thread);
    assert.ok(await forge.pulls.replyInThread(pr, thread, scratch.post()));
    await soon(async () => assert.deepEqual(await roots(), [position, position]));
    const gone = { ...thread, id: 'gone', root: 1 };
    assert.equal(await forge.pulls.replyInThread(pr, gone, scratch.post()), false);
    if (!forge.pulls.resolveThread) return;
    await forge.pulls.resolveThread(thread);
    await soon(async () => assert.ok((await threads())[0]?.resolved));
    await forge.pulls.resolveThread(thread);
    await forge.pulls.resolveThread(gone);
  },

  async 'a commit is reviewed once'({ forge, run, base, openPull, soon }) {
    const { pr, head, push } = await openPull();
    const identity = { id: 'M001', workflowId: run, startedAt: 1, repo: forge.repo, repoId: 1, agent: 'none' };
    const by = newMinion({ ...identity, issue: pr, title: run, base, options: {} }).assignment;
    const review = { pr, head, diff: '', report: { summary: 'No findings.', findings: [] } };
    assert.equal(await forge.pulls.isReviewed(pr, head), false);
    await forge.pulls.postReviewOnce(by, review);
    await forge.pulls.postReviewOnce(by, review);
    assert.ok(await forge.pulls.isReviewed(pr, head));
    await soon(async () => assert.equal((await forge.state.comments({ pr }, [])).length, 1));
    assert.equal(await forge.pulls.isReviewed(pr, await push('two')), false);
  },

  async 'leaving a merge queue is idempotent, and a forge without one never asks for it'(scratch) {
    const { pr } = await scratch.openPull();
    await scratch.forge.mergeQueue?.dequeue(pr);
    const { pull } = await scratch.snapshot({ pr });
    assert.deepEqual([pull?.state, pull?.inQueue], ['open', false]);
    if (!scratch.forge.mergeQueue) assert.equal(pull?.rules.queue, false);
  },

  async 'a merge takes only the head that it names, and says which commits it brought'(scratch) {
    const { forge, base, soon } = scratch;
    const { pulls, repository } = forge;
    for (const method of ['rebase', 'squash', 'merge'] as const) {
      const before = (await repository.branch(base))?.head;
      const { pr, head, push } = await scratch.openPull({ emptyCommitFirst: true });
      const latest = await push('two');
      await soon(async () => assert.equal((await pulls.facts(pr))?.head, latest));
      assert.equal((await pulls.merge(pr, head, method)).kind, 'refused');
      assert.equal((await repository.branch(base))?.head, before);
      const sha = await soon(async () => {
        const result = await pulls.merge(pr, latest, method);
        assert.ok(result.kind === 'merged');
        return result.sha;
      });
      // A retry may be refused, but it must not throw or merge again.
      await pulls.merge(pr, latest, method);
      await soon(async () => {
        const merge = (await pulls.facts(pr))?.merge;
        assert.deepEqual([merge?.sha, (await repository.branch(base))?.head], [sha, sha]);
        assert.equal(merge && (await pulls.commitBefore(pr, merge)), before);
      });
    }
  },
};
