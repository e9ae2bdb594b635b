import assert from 'node:assert/strict';
import type { Clauses } from './scratch.ts';

// No clause uses the label that queues an issue, because a Lab would act on it.

export const ISSUE_CLAUSES: Clauses = {
  async 'an issue is found as soon as it is filed, and in time by its key'({ forge, run, post, soon, onClose }) {
    const { tracker } = forge;
    const description = post();
    await forge.repository.ensureLabels();
    const { key, labels, author } = await tracker.fileOnce(run, description, { labels: ['blocked'] });
    onClose(() => tracker.close(key));
    assert.deepEqual([labels, author], [[forge.labels.blocked], await forge.account.self()]);
    assert.equal((await tracker.fileOnce(run, description)).key, key);
    const filed = async () => (await tracker.filedUnder(description.key)).map((each) => [each.key, each.postKey]);
    await soon(async () => assert.deepEqual(await filed(), [[key, description.key]]));
    await tracker.close(key);
    assert.equal((await tracker.fileOnce(run, description)).key, key);
  },

  async 'an issue can be closed twice, and a missing one is undefined'({ forge, issue, soon }) {
    const key = await issue();
    assert.equal((await forge.state.openState({ issue: key })).open, true);
    await forge.tracker.close(key);
    await forge.tracker.close(key);
    await soon(async () => {
      assert.equal((await forge.tracker.get(key))?.open, false);
      assert.equal((await forge.state.openState({ issue: key })).open, false);
    });
    assert.equal(await forge.tracker.get('999999'), undefined);
  },

  async 'who labelled an issue, and whether it was edited since, can be read'(scratch) {
    const { forge, writer, soon } = scratch;
    const key = await scratch.issue();
    const conversation = forge.tracker.conversation(key);
    await forge.repository.ensureLabels();
    assert.ok((await forge.tracker.approval(key, forge.labels.blocked)).refusal);
    await conversation.changeLabels({ add: ['blocked'], remove: [] });
    const self = await forge.account.self();
    assert.ok(await forge.account.canWrite(self));
    const { text } = await soon(async () => {
      assert.equal((await conversation.whoLabelled('blocked'))?.by, self);
      const approval = await forge.tracker.approval(key, forge.labels.blocked.toUpperCase());
      assert.equal(approval.refusal, undefined);
      return approval;
    });
    await writer.editIssue(key, { title: 'Renamed', body: 'Edited.' });
    await soon(async () => {
      const { rewritten, issue } = await scratch.snapshot({ issue: key }, text.fingerprint);
      assert.deepEqual([rewritten?.title, issue.edit], ['Renamed', undefined]);
    });
  },

  async 'an issue that a writer labels is a candidate until it is closed'({ forge, writer, issue, soon }) {
    const [key, label] = [await issue(), forge.labels.needsHumanReview];
    await forge.repository.ensureLabels();
    await writer.label({ kind: 'issue', key }, label);
    const holds = async () =>
      (await forge.tracker.candidates(label, forge.repo)).flatMap((each) => (`${each.issue}` === key ? each.held : []));
    await soon(async () => assert.deepEqual(await holds(), [undefined]));
    await forge.tracker.close(key);
    await soon(async () => assert.deepEqual(await holds(), []));
  },

  async 'a sub-issue can be added twice, where the tracker has sub-issues'({ forge: { tracker }, issue }) {
    const [parent, child] = [await issue(), await tracker.get(await issue())];
    assert.ok(child);
    await tracker.addSubIssue?.(parent, child);
    await tracker.addSubIssue?.(parent, child);
  },
};
