import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { shopScript } from '../world/shop.ts';
import { useEnvironment } from './environment.ts';

const stage = await useEnvironment({ agent: { default: 'claude', sandbox: 'strict' }, review: { rounds: 0 } });

it('refuses to start under strict where there is no sandbox', async () => {
  const story = await stage.story();
  const result = await stage.gru(['do', story.ref], { env: { GRU_BWRAP_BIN: '/nowhere/bwrap' } });
  expect(result).toMatchObject({ exitCode: 1, stderr: expect.stringContaining('agent.sandbox is "strict", but') });
  expect(await story.comments()).toEqual([]);
});

it('merges the work of real Claude Code under strict, out of sight of the Lab and its state', async () => {
  const state = stage.path('state');
  const probe = `(echo seen; ls ${state}; grep -lz ^GRU_GITHUB_TOKEN= /proc/[0-9]*/environ) > seen.txt; touch ~/loose`;
  stage.model.setScript((turn) => {
    if (turn.task !== 'implement') return shopScript(turn);
    return turn.step === 0 ? { bash: probe } : shopScript({ ...turn, step: turn.step - 1 });
  });
  const story = await stage.story();
  const id = await story.start('--auto-merge');
  await story.until({ id, state: 'done' });
  expect(await story.file('seen.txt')).toBe('seen\n');
  expect(existsSync(join(`${stage.env.HOME}`, 'loose'))).toBe(false);
});
