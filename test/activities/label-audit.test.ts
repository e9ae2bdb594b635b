import { expect, it } from 'vitest';
import { ISSUE, setUp } from './fixture.ts';

const SETTINGS = { chores: { 'audit-labels': { cron: '@daily' } } };
const NO_CHANGE = 'Every label is as it should be';

it('removes a label that implies a Minion from an issue that has none', async () => {
  const { activities, forge, writer, labelsOn } = await setUp(SETTINGS);
  for (const name of ['gru:in-progress', 'bug']) await writer.label(ISSUE, name);
  expect(await activities.beginChore('audit-labels', forge.repo)).toBe('Repaired the labels of #1');
  expect(labelsOn(ISSUE)).toEqual(['bug']);
  expect(await activities.beginChore('audit-labels', forge.repo)).toBe(NO_CHANGE);
});

it('leaves the labels of an issue that another Lab has claimed', async () => {
  const { activities, forge, labIn, queued, labelsOn } = await setUp(SETTINGS);
  await labIn('other').claim(queued());
  expect(await activities.beginChore('audit-labels', forge.repo)).toBe(NO_CHANGE);
  expect(labelsOn(ISSUE)).toEqual(['gru:in-progress']);
});

it.for([
  { state: 'blocked', label: 'gru:blocked' },
  { state: 'running', label: 'gru:in-progress' },
] as const)('leaves the issue of a $state Minion with $label', async ({ state, label }) => {
  const { activities, forge, claimed, setLive, labelsOn } = await setUp(SETTINGS);
  setLive(await claimed(), { state, phase: 'implement' });
  await activities.beginChore('audit-labels', forge.repo);
  expect(labelsOn(ISSUE)).toEqual([label]);
});
