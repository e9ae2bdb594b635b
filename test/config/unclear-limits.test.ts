import { expect, test } from 'vitest';
import { backendFor } from '../../src/agents/backends/registry.ts';
import { BUILT_IN_AGENTS } from '../../src/config/agents.ts';
import { parseConfig } from '../../src/config/load.ts';
import { configFor, unclearLimitsFor } from '../../src/config/repos.ts';

const shop = { host: 'github.com', owner: 'acme', name: 'shop' };
const load = (text: string) => parseConfig(text, '/home/config.toml');

test.each([0.8, 0, -1, 11, 80])('a threshold of %d counts as 10 and is unclear', async (value) => {
  const { config } = await load(`[merge]\nconfidence_threshold = ${value}`);
  expect(config.merge.confidence_threshold).toBe(10);
  expect(unclearLimitsFor(config, shop)).toEqual([expect.stringMatching(/^config.toml, line 2: `merge.confidence_/)]);
});

test.each([
  ['[Merge]\nauto = false', 2, '`auto` under `[merge]`'],
  ['[merge]\natuo = false', 2, '`auto` under'],
  ['[merge]\nthreshold = 9', 2, '`confidence_threshold`'],
  ['[merge]\nprotectedPaths = ["a"]', 2, '`protected_paths`'],
  ['[merge]\nenabled = false', 2, 'WORKFLOW.md'],
  ['[merge]\nrequire_approval = true', 2, '`[merge]`'],
  ['[merge]\nprotected_paths = ["a/, b/"]', 2, '`merge.protected_paths`'],
  ['confidence_threshold = 9', 1, '`[merge]`'],
  ['auto_merge = false', 1, '`auto` under'],
  ['[daemon]\nissue_usd = 5', 2, '`[budget]`'],
  ['[tower]\nmerge.auto = false', 2, '`[merge]`'],
  ['[gru.merge]\nauto = false', 2, '`[merge]`'],
  ['[budgets]\nday_usd = 5', 2, '`[budget]`'],
  ['[ci]\nrequire = ["a"]', 2, '`required`'],
  ['[agent.claude]\nsandbox = "strict"', 2, '`[agent]`'],
  ['\n[agent.cluade]\nmodel = "a"\nargs = []', 2, '`[agent.claude]`'],
  ['[agent.Codex]\nmodel = "a"', 1, '`[agent.codex]`'],
  ['[repos."acme/*"]\nbudget.day_usd = 1', 2, '`budget.day_usd`'],
  ['[repo."acme/shop"]\nmerge.auto = false', 2, '`[repos."acme/shop".merge]`'],
])('%j is an unclear limit', async (text, line, advice) => {
  const { config, warnings } = await load(text);
  expect(unclearLimitsFor(config, shop)).toEqual([expect.stringContaining(advice)]);
  expect(warnings).toEqual([expect.stringContaining(`/home/config.toml, line ${line}: `)]);
});

test.each([
  'merge.confidence_threshold = 1',
  'tower.colour = "red"',
  'webhooks.enabled = true',
  'merge.metod = "squash"',
  'chores.mine = { cron = "@daily", prompt = "a", auto-merge = true }',
  'ci.ignored = ["a"]',
  'agent.claude2.backend = "claude"',
  'agent.mine.command = ["a"]\nrepos."acme/shop".agent.mine.model = "a"',
])('%j holds nothing', async (text) => {
  expect(unclearLimitsFor((await load(text)).config, shop)).toEqual([]);
});

test('a mistake in an entry concerns only the repositories that match', async () => {
  const { config } = await load('[repos."Acme/*"]\nmerge.confidence_threshold = 0.9');
  expect(unclearLimitsFor(configFor(config, shop), shop)).toHaveLength(1);
  expect(configFor(config, shop).merge.confidence_threshold).toBe(10);
  expect(unclearLimitsFor(config, { ...shop, owner: 'other' })).toEqual([]);
});

test('the config knows the same built-in agents as the registry', () => {
  expect(() => backendFor({ name: 'none' })).toThrow(`(${BUILT_IN_AGENTS.join(', ')})`);
});
