import { expect, it } from 'vitest';
import { buildVariant } from '../world/variant.ts';
import { runChaos } from './runs.ts';
import { GUARDS, withoutGuard } from './sabotage.ts';

// The checker reads Linux's process table.
const onLinux = it.runIf(process.platform === 'linux');

onLinux(
  'keeps every promise through a short run of chaos, in which each kind of write also loses a reply',
  async () => {
    const plots = ['whole', 'conflict', 'push-under-merge', 'close-issue', 'clash'] as const;
    const first = ['kill-agent', 'kill-server', 'kill-lab', 'cut-body', 'rate-limit'] as const;
    const { breaches, struck } = await runChaos({
      seed: 1,
      minions: 7,
      faults: 8,
      plots: [...plots],
      first: [...first],
      deaf: true,
    });
    expect(breaches).toEqual([]);
    // The second pull request that loses its reply is a batch's.
    expect(struck).toMatchObject({ 'kill-lab': 1, 'PUT pulls/N/merge': 1, 'POST pulls': 2 });
  },
  900_000,
);

onLinux('has a checker that fails when a guard is off', async () => {
  const guard = GUARDS['the head named in a merge'] as (typeof GUARDS)[string];
  expect((await withoutGuard(guard)).map(({ promise }) => promise)).toContain('nothing unchecked');
});

it('finds every guard that it switches off in the built code', async () => {
  const variant = buildVariant({ changes: Object.values(GUARDS).map(({ off }) => off) });
  await expect(variant.then(({ remove }) => remove())).resolves.toBeUndefined();
});
