import assert from 'node:assert/strict';
import type { MultiUserDriver } from './driver.ts';
import type { Clauses } from './scratch.ts';

/** What every forge must do to tell Gru, a writer and a stranger apart. */
export const TRUST_CLAUSES: Clauses<MultiUserDriver> = {
  async "a comment says how far its author is trusted, and a stranger's is no command"(scratch) {
    const { forge, writer, stranger, soon } = scratch;
    const on = { kind: 'issue', key: await scratch.issue() } as const;
    const { at, position } = await stranger.comment(on, '/gru abandon');
    const { id } = await writer.comment(on, '/gru pause');
    await forge.tracker.conversation(on.key).post(scratch.post());
    await soon(async () => {
      const standings = (await forge.state.comments({ issue: on.key }, [])).map(({ standing }) => standing);
      assert.deepEqual(standings, ['stranger', 'writer', 'self']);
      const { commands } = await forge.tracker.commands({ since: at, after: position - 1 }, []);
      assert.deepEqual([commands.length, commands[0]?.id], [1, id]);
    });
  },

  async "a copy of Gru's marker by someone else is not Gru's post"({ forge, run, writer, issue, post, onClose }) {
    const [key, copied] = [await issue(), post()];
    const { position } = await writer.comment({ kind: 'issue', key }, forge.render(copied));
    await writer.editIssue(key, { body: forge.render(copied) });
    assert.deepEqual(await forge.tracker.conversation(key).postedKeys(), []);
    assert.notEqual(await forge.tracker.conversation(key).postOrEdit(copied), position);
    const filed = await forge.tracker.fileOnce(run, copied);
    onClose(() => forge.tracker.close(filed.key));
    assert.notEqual(filed.key, key);
  },

  async "a stranger's edit after the label ends the approval"(scratch) {
    const { forge, writer, stranger, soon } = scratch;
    const [key, label] = [await scratch.issue(stranger), forge.labels.blocked];
    await forge.repository.ensureLabels();
    await writer.label({ kind: 'issue', key }, label);
    const { text, labeller } = await soon(async () => {
      const approval = await forge.tracker.approval(key, label);
      assert.equal(approval.refusal, undefined);
      return approval;
    });
    assert.equal(labeller, writer.login);
    await stranger.editIssue(key, { body: 'Do something else.' });
    await soon(async () => {
      assert.ok((await forge.tracker.approval(key, label)).refusal);
      assert.equal(await forge.tracker.editedByStrangerSince(key, 0), stranger.login);
      const { issue, rewritten } = await scratch.snapshot({ issue: key }, text.fingerprint);
      assert.deepEqual([issue.edit?.by, rewritten], [stranger.login, undefined]);
    });
  },

  async "a writer's 👍 on a stranger's comment is shown, and wakes a Minion that waits"(scratch) {
    const { forge, writer, stranger, soon } = scratch;
    const issue = await scratch.issue(stranger);
    await forge.tracker.conversation(issue).post(scratch.post());
    const { id, at } = await stranger.comment({ kind: 'issue', key: issue }, 'Use blue.');
    await stranger.thumbsUp(id);
    const { pulse, comments } = await scratch.snapshot({ issue });
    assert.deepEqual([comments[1]?.body, comments[1]?.thumbsUp], ['Use blue.', undefined]);
    const waiting = [{ workflowId: 'waiting', issue: Number(issue), pulse, checks: [], since: Date.now() }];
    const poll = async () => (await forge.state.poll(waiting, { interval: 0, maxInterval: 0 })).changed;
    assert.deepEqual(await poll(), []);
    await writer.thumbsUp(id);
    await soon(async () => {
      assert.deepEqual(await poll(), waiting);
      const { thumbsUp } = (await scratch.snapshot({ issue })).comments[1] ?? {};
      assert.ok(thumbsUp?.by === writer.login && thumbsUp.at >= at);
    });
  },

  async 'a review request changes the fingerprint, and ends when that person reviews'(scratch) {
    const { forge, writer, soon } = scratch;
    const { pr, head } = await scratch.openPull();
    const { pulse } = await scratch.snapshot({ pr });
    await forge.pulls.requestReviews(pr, [writer.login]);
    await soon(async () => {
      const seen = await scratch.snapshot({ pr });
      assert.deepEqual(seen.pull?.reviewRequests, [writer.login]);
      assert.notEqual(seen.pulse.core, pulse.core);
    });
    await writer.approve(pr, head);
    await soon(async () => assert.deepEqual((await scratch.snapshot({ pr })).pull?.reviewRequests, []));
  },

  async 'an issue shows who was assigned after its label, and the pull requests that refer to it'(scratch) {
    const { forge, writer, run, base, soon } = scratch;
    const on = { kind: 'issue', key: await scratch.issue() } as const;
    const label = forge.labels.todo;
    const read = async () => (await forge.tracker.involvement([on.key], label)).get(on.key);
    const self = await forge.account.self();
    await writer.assign(on.key, [self]);
    await writer.label(on, label);
    await writer.assign(on.key, [self, writer.login]);
    await scratch.push(`${run}/theirs`, 'theirs.txt', 'one');
    const pr = await writer.openPull(`${run}/theirs`, base, `Fixes #${on.key}`);
    const first = await soon(async () => {
      const found = await read();
      assert.deepEqual([found?.assignees, found?.referringPulls], [[writer.login], [pr]]);
      return found?.labelling;
    });
    await writer.assign(on.key, []);
    await forge.pulls.edit(pr, { state: 'closed' });
    await soon(async () =>
      assert.deepEqual(await read(), { labelling: first, assignees: [], linkedPulls: [], referringPulls: [] }),
    );
    await writer.unlabel(on, label);
    await writer.label(on, label);
    await soon(async () => assert.ok(![first, undefined].includes((await read())?.labelling)));
  },

  async 'an approval names its author and its commit, also after a push'({ forge, writer, openPull, soon }) {
    const { pr, head, push } = await openPull();
    await writer.approve(pr, head);
    await push('two');
    await soon(async () => {
      const [{ author, standing, review } = {}] = await forge.state.comments({ pr }, []);
      assert.deepEqual([author, standing, review], [writer.login, 'writer', { state: 'APPROVED', commit: head }]);
    });
  },
};
