import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { shopScript } from '../world/shop.ts';
import { useEnvironment } from './environment.ts';

const environment = await useEnvironment({ agent: { default: 'claude', sandbox: 'strict' }, review: { rounds: 0 } });

it('refuses to start under strict where there is no sandbox', async () => {
  const scenario = await environment.scenario();
  const result = await environment.gru(['do', scenario.ref], { env: { GRU_BWRAP_BIN: '/nowhere/bwrap' } });
  expect(result).toMatchObject({ exitCode: 1, stderr: expect.stringContaining('agent.sandbox is "strict", but') });
  expect(await scenario.comments()).toEqual([]);
});

it('merges the work of real Claude Code under strict, out of sight of the Lab and its state', async () => {
  const state = environment.path('state');
  const probe = `(echo seen; ls ${state}; grep -lz ^GRU_GITHUB_TOKEN= /proc/[0-9]*/environ) > seen.txt; touch ~/loose`;
  environment.model.setScript((turn) => {
    if (turn.task !== 'implement') return shopScript(turn);
    return turn.step === 0 ? { bash: probe } : shopScript({ ...turn, step: turn.step - 1 });
  });
  const scenario = await environment.scenario();
  const id = await scenario.start('--auto-merge');
  await scenario.until({ id, state: 'done' });
  expect(await scenario.file('seen.txt')).toBe('seen\n');
  expect(existsSync(join(`${environment.env.HOME}`, 'loose'))).toBe(false);
});
