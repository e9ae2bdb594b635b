import { expect, it, vi } from 'vitest';
import { ISSUE, setUp, withEachReplyLost } from './fixture.ts';

it('claims a queued issue, moves its label and says so', async () => {
  const { activities, forge, writer, queue, queued, labelsOn, postsOn } = await setUp();
  await queue();
  const result = await activities.claim(queued({ cause: 'label' }));
  const claim = await forge.claims.get(ISSUE);
  expect(claim?.note).toMatchObject({ id: 'M001', realm: 'ours', branch: 'minion/issue-1-M001' });
  expect(result).toMatchObject({
    kind: 'claimed',
    minion: { claim: claim?.sha, sponsor: writer.login, base: 'trunk' },
  });
  expect([labelsOn(ISSUE), postsOn(ISSUE)]).toEqual([['gru:in-progress'], ['claim']]);
});

it('keeps its claim and posts no second comment when it is retried', () =>
  withEachReplyLost(async ({ forge, queue, claimed, labelsOn, postsOn }) => {
    await queue();
    let claim: string | undefined;
    return {
      async run() {
        const held = await forge.claims.sha(ISSUE);
        claim = (await claimed({ cause: 'label' })).claim;
        if (held) expect(claim).toBe(held);
      },
      async check() {
        expect(await forge.claims.list()).toEqual([{ item: ISSUE, sha: claim }]);
        expect([labelsOn(ISSUE), postsOn(ISSUE)]).toEqual([['gru:in-progress'], ['claim']]);
      },
    };
  }));

it('lets exactly one of two Labs win', async () => {
  const { labIn, queue, queued, postsOn } = await setUp();
  await queue();
  const results = await Promise.all(
    ['a', 'b'].map((name, startedAt) => labIn(name).claim(queued({ cause: 'label', startedAt }))),
  );
  expect(results.map(({ kind }) => kind).sort()).toEqual(['claimed', 'taken']);
  expect(postsOn(ISSUE)).toEqual(['claim']);
});

it("changes nothing on an issue that another Lab's Minion holds", async () => {
  const { forge, labIn, claimed, queued, postsOn } = await setUp();
  const { claim } = await claimed();
  expect(await labIn('other').claim(queued({ id: 'M002' }))).toMatchObject({ kind: 'taken' });
  expect([await forge.claims.sha(ISSUE), postsOn(ISSUE)]).toEqual([claim, ['claim']]);
});

it('does not blame another Lab for a claim that it cannot read', async () => {
  const { activities, forge, claimed, queued } = await setUp();
  const { claim: sha = '' } = await claimed();
  vi.spyOn(forge.claims, 'get').mockResolvedValue({ sha, note: undefined });
  expect(await activities.claim(queued({ id: 'M002' }))).toEqual({
    kind: 'taken',
    reason: expect.stringContaining('refs/gru/claims/'),
  });
});

it.for([
  ['was closed', /closed/],
  ['lost its label', /lost the label/],
  ['was edited by a stranger', /Edited by stranger/],
] as const)('does not claim an issue that %s while it was queued', async ([change, reason]) => {
  const { activities, forge, stranger, queue, queued, postsOn } = await setUp();
  await queue();
  if (change === 'was closed') await forge.tracker.close('1');
  else if (change === 'lost its label')
    await forge.tracker.conversation('1').changeLabels({ add: [], remove: ['todo'] });
  else await stranger.editIssue('1', { body: 'Something else.' });
  const result = await activities.claim(queued({ cause: 'label' }));
  expect(result).toEqual({ kind: 'lost', reason: expect.stringMatching(reason) });
  expect([await forge.claims.list(), postsOn(ISSUE)]).toEqual([[], []]);
});

it('stops a Minion whose claim was taken over', async () => {
  const { activities, forge, claimed, postsOn } = await setUp();
  const minion = await claimed();
  const note = await forge.claims.note(minion.claim ?? '');
  await forge.claims.take(ISSUE, { ...(note as NonNullable<typeof note>), id: 'M002' }, minion.claim);
  await expect(activities.announceOrphan(minion, 1)).rejects.toMatchObject({ kind: 'taken' });
  expect(postsOn(ISSUE)).toEqual(['claim']);
});
