import assert from 'node:assert/strict';
import { checksDigest } from '../../../src/domain/pull/checks.ts';
import type { Subscription } from '../../../src/domain/queue/watch.ts';
import type { Items } from '../../../src/forge/records.ts';
import type { Clauses, Scratch } from './scratch.ts';

async function checkFingerprint(
  { forge, soon, snapshot }: Scratch,
  items: Items,
  changes: (() => Promise<unknown>)[],
): Promise<void> {
  const fingerprint = async () => (await forge.state.openState(items)).pulse.core;
  for (const change of changes) {
    const before = await fingerprint();
    await change();
    await soon(async () => assert.notEqual(await fingerprint(), before));
  }
  await soon(async () => assert.equal(await fingerprint(), (await snapshot(items)).pulse.core));
}

export const STATE_CLAUSES: Clauses = {
  async "each comment, label and edit changes an issue's fingerprint, and reading does not"(scratch) {
    const issue = await scratch.issue();
    const conversation = scratch.forge.tracker.conversation(issue);
    await checkFingerprint(scratch, { issue }, [
      () => conversation.postOnce(scratch.post()),
      () => conversation.postOnce(scratch.post()),
      () => conversation.changeLabels({ add: ['blocked'], remove: [] }),
      () => conversation.changeLabels({ add: [], remove: ['blocked'] }),
      () => scratch.writer.editIssue(issue, { body: 'Edited.' }),
    ]);
  },

  async "a comment, a push and closing each change a pull request's fingerprint"(scratch) {
    const { pr, push } = await scratch.openPull();
    await checkFingerprint(scratch, { pr }, [
      () => scratch.writer.comment({ kind: 'pull', number: pr }, 'Hello.'),
      () => push('two'),
      () => scratch.forge.pulls.edit(pr, { state: 'closed' }),
    ]);
  },

  async 'a snapshot shows other labels and hidden comments, and each changes the fingerprint'(scratch) {
    const { forge, writer, soon } = scratch;
    const [issue, { pr }] = [await scratch.issue(), await scratch.openPull()];
    await forge.repository.ensureLabels();
    for (const on of [
      { kind: 'issue', key: issue },
      { kind: 'pull', number: pr },
    ] as const) {
      await writer.label(on, forge.labels.blocked);
      await writer.label(on, 'bug');
      const [hidden, other] = [await writer.comment(on, 'One.'), await writer.comment(on, 'Two.')];
      await checkFingerprint(scratch, { issue, pr }, [
        () => writer.unlabel(on, 'bug').then(() => writer.label(on, 'question')),
        () => writer.hideComment(hidden.id),
        () => writer.editComment(other.id, 'Three.'),
        () => writer.deleteComment(other.id),
      ]);
    }
    await soon(async () => {
      const seen = await scratch.snapshot({ issue, pr });
      assert.deepEqual([seen.issue.otherLabels, seen.pull?.otherLabels], [['question'], ['question']]);
      assert.deepEqual(
        seen.comments.map(({ isHidden }) => isHidden),
        [true, true],
      );
    });
  },

  async 'a poll finds the subscriptions whose issue or checks have changed, and no others'(scratch) {
    const { forge, run, soon } = scratch;
    const sha = await scratch.push(`${run}/polled`, `${run}.txt`, 'one');
    async function subscribe(workflowId: string, checks: Subscription['checks'] = []): Promise<Subscription> {
      const issue = await scratch.issue();
      const { pulse } = await forge.state.openState({ issue });
      return { workflowId, issue: Number(issue), pulse, checks, since: Date.now() };
    }
    const commented = await subscribe('commented');
    const checked = await subscribe('checked', [[sha, checksDigest(sha, await forge.ci.checks(sha))]]);
    const all = [commented, checked, await subscribe('untouched')];
    const poll = () => forge.state.poll(all, { interval: 100, maxInterval: 100 });
    const { activity } = await poll();
    await scratch.writer.comment({ kind: 'issue', key: String(commented.issue) }, 'Hello.');
    await scratch.setStatus(sha, run, 'passed');
    await soon(async () => {
      const found = await poll();
      assert.deepEqual(found.changed.map(({ workflowId }) => workflowId).sort(), ['checked', 'commented']);
      assert.notEqual(found.activity, activity);
    });
  },
};
