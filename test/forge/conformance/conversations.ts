import assert from 'node:assert/strict';
import type { Clauses } from './scratch.ts';

export const CONVERSATION_CLAUSES: Clauses = {
  async 'a comment is found by its key as soon as it is posted'({ forge, issue, post, soon }) {
    const [key, first] = [await issue(), post()];
    const edited = { ...first, text: 'Edited.' };
    const conversation = forge.tracker.conversation(key);
    const bodies = async () => (await forge.state.comments({ issue: key }, [])).map(({ body }) => body);
    const position = await conversation.postOnce(first);
    assert.equal(await conversation.postOnce(edited), position);
    await soon(async () => assert.deepEqual(await bodies(), [forge.render(first)]));
    assert.equal(await conversation.postOrEdit(edited), position);
    assert.deepEqual(await conversation.postedKeys(), [first.key]);
    await soon(async () => assert.deepEqual(await bodies(), [forge.render(edited)]));
  },

  async 'a later comment has a greater position'({ forge, writer, issue, post, soon }) {
    const key = await issue();
    const conversation = forge.tracker.conversation(key);
    assert.equal(await conversation.lastPosition(), 0);
    const positions = [
      await conversation.postOrEdit(post()),
      (await writer.comment({ kind: 'issue', key }, 'Hello.')).position,
      await conversation.post(post()),
    ];
    assert.ok(positions.every((position, index) => position > (positions[index - 1] ?? 0)));
    assert.equal(await conversation.lastPosition(), positions.at(-1));
    const listed = async () => (await forge.state.comments({ issue: key }, [])).map(({ number }) => number);
    await soon(async () => assert.deepEqual(await listed(), positions));
  },

  async 'an issue and a pull request have separate comments and labels'({ forge, issue, openPull, post, soon }) {
    const [key, { pr }, onIssue, onPull] = [await issue(), await openPull(), post(), post()];
    await forge.repository.ensureLabels();
    await forge.tracker.conversation(key).postOnce(onIssue);
    await forge.pulls.conversation(pr).postOnce(onPull);
    await forge.pulls.conversation(pr).changeLabels({ add: ['blocked'], remove: [] });
    await soon(async () => {
      const comments = await forge.state.comments({ issue: key, pr }, []);
      assert.deepEqual(Object.fromEntries(comments.map(({ channel, body }) => [channel, body])), {
        issue: forge.render(onIssue),
        conversation: forge.render(onPull),
      });
      assert.deepEqual((await forge.pulls.asIssue(pr))?.labels, [forge.labels.blocked]);
    });
    assert.deepEqual((await forge.tracker.get(key))?.labels, []);
  },

  async "a label change can be repeated, and Gru's labels are never added as plain ones"({ forge, issue, soon }) {
    const key = await issue();
    const conversation = forge.tracker.conversation(key);
    await forge.repository.ensureLabels();
    await conversation.changeLabels({ add: ['failed'], remove: [] });
    await conversation.changeLabels({ add: ['blocked'], remove: ['failed'] });
    await conversation.changeLabels({ add: ['blocked'], remove: ['failed'] });
    await conversation.addPlainLabels([forge.labels.autoMerge]);
    await soon(async () => {
      assert.deepEqual((await forge.tracker.get(key))?.labels, [forge.labels.blocked]);
      assert.ok((await forge.tracker.labelled('blocked')).some((found) => found.key === key));
    });
  },

  async 'a command is listed until it is acknowledged, and not if it was edited in'({ forge, writer, issue, soon }) {
    const on = { kind: 'issue', key: await issue() } as const;
    const edited = await writer.comment(on, 'Hello.');
    await writer.editComment(edited.id, '/gru abandon');
    const [pause, unknown] = [await writer.comment(on, '/gru pause'), await writer.comment(on, '/gru dance')];
    const read = (cursor = { since: edited.at, after: edited.position - 1 }) => forge.tracker.commands(cursor, []);
    const common = { on, by: writer.login };
    const expected = [
      { ...common, id: pause.id, at: pause.at, verb: 'pause' as const },
      { ...common, id: unknown.id, at: unknown.at, verb: undefined },
    ] as const;
    await soon(async () => assert.deepEqual((await read()).commands, expected));
    assert.deepEqual((await read((await read()).cursor)).commands, []);
    await forge.tracker.acknowledge(expected[0], 'accepted');
    await forge.tracker.acknowledge(expected[0], 'accepted');
    assert.deepEqual((await read()).commands, [expected[1]]);
    await forge.tracker.acknowledge(expected[1], 'refused');
    assert.deepEqual((await read()).commands, []);
  },
};
