import { expect, it } from 'vitest';
import { batchBranchNames, batchIdOf, isBatchPull, queueTag } from '../../../src/domain/landing/batch-branch.ts';
import { batchTitle } from '../../../src/domain/posts/batch.ts';

const [TAG, ID] = [queueTag('ours', 'main'), 1_798_000_000_000];

it.each([undefined, 'fix/{{ issue }}-{{ slug }}', 'bot/{{ id }}', 'JIRA-{{ issue }}'])(
  'finds the batch in every name that it may get with git.branch = %s, and only for its own queue',
  (template) => {
    for (const branch of batchBranchNames(TAG, ID, template)) {
      const tags = [TAG, queueTag('theirs', 'main'), queueTag('ours', 'release')];
      expect(tags.map((tag) => batchIdOf(branch, tag))).toEqual([ID, undefined, undefined]);
      expect([false, true].map((isFork) => isBatchPull({ branch, isFork }))).toEqual([true, false]);
    }
  },
);

it.each(['gru/batch-jobs', 'minion/issue-1-M001', 'feature/batch-20250101-2'])('takes %s for no batch', (branch) => {
  expect(isBatchPull({ branch, isFork: false })).toBe(false);
});

it.each([
  ['none', [], undefined, /^Test /],
  ['conventional', [], undefined, /^chore: test /],
  ['conventional', ['fix', 'feat'], undefined, /^fix: test /],
  ['conventional', [], '{{ title }} [bot]', /^chore: test .* \[bot\]$/],
  ['conventional', [], 'ci: {{ title }}', /^ci: test /],
  ['none', [], 'Fixes #{{ issue }}: {{ title }}', /^Test [^#]+$/],
] as const)('titles a batch in the style %s %j with pr.title = %s', (style, types, template, title) => {
  expect(batchTitle({ style, types: [...types] }, template, 3)).toMatch(title);
});
