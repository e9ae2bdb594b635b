import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { syncWorkflowFile } from '../../src/activities/context/workflow-md.ts';
import type { Forge } from '../../src/forge/types.ts';
import { findPaths } from '../../src/home/paths.ts';
import { parseWorkflowFile } from '../../src/prompts/workflow.ts';

const parse = (text: string) => parseWorkflowFile(Buffer.from(text));
const fenced = (yaml: string) => `---\n${yaml}\n---\n`;
const NO_MERGE = 'gru:\n  merge:\n    enabled: false';

it.each([
  [fenced('gru:\nmerge: {enabled: false}'), 3, '`merge.enabled`'],
  [fenced('gru:\n  merge:\n  enabled: false'), 4, '`merge:`'],
  [fenced('Gru:\n  merge: {enabled: false}'), 3, '`Gru.merge.enabled`'],
  [fenced('gru:\n  Merge: {enabled: false}'), 3, '`merge:`'],
  [fenced('gru:\n  merge: {enable: false}'), 3, '`enabled:`'],
  [fenced('gru:\n  merge: {enabled:false}'), 3, '`enabled:`'],
  [fenced('gru:\n  merge:\n    enabled:'), 4, '`gru.merge.enabled`'],
  [fenced('gru.merge.enabled: false'), 2, '`enabled:`'],
  [fenced('“gru”:\n  merge: {auto: false}'), 3, '`auto:`'],
  [fenced('gru:\n  merge: {protected_paths: [“db/”]}'), 3, 'protected_paths'],
  [fenced('gru:\n  merge: {confidence_threshold: 0.8}'), 3, 'confidence_threshold'],
  [fenced('gru:\n  budget: {day_usd: 5}'), 3, 'config.toml'],
  [fenced('agent:\n  max_turns: 5\n  sandbox: strict'), 4, '`agent.sandbox`'],
  [fenced('tracker:\n  gru:\n    merge: {enabled: false}'), 4, '`enabled:`'],
  [fenced('hooks:\n  after-create: npm ci'), 3, '`after_create:`'],
  [fenced('gru:\n  hooks: {before_run: make}'), 3, '`hooks:`'],
  [`# Workflow\n\n${fenced(NO_MERGE)}`, 6, '`---`'],
  [`<!-- Licence -->\n${fenced('hooks:\n  after_create: npm ci')}`, 4, '`---`'],
  [`# Workflow\n${fenced(NO_MERGE.replaceAll('  ', '\u00A0\u00A0'))}`, 5, '`---`'],
  [`~~~markdown\n${fenced(NO_MERGE)}Do it.\n~~~\n`, 5, '`---`'],
  [`${NO_MERGE}\n---\nDo it.`, 3, '`---`'],
  [`${fenced('tracker: {kind: github}')}${fenced(NO_MERGE)}`, 7, '`---`'],
])('finds the unclear limit in %j', (text, line, advice) => {
  const { unclearLimits } = parse(text);
  expect(unclearLimits).toEqual([expect.stringContaining(`WORKFLOW.md, line ${line}: `)]);
  expect(unclearLimits[0]).toContain(advice);
});

it.each([
  fenced(`tracker: {kind: github, required_labels: [a], active_states: [Merging], provider: {repo: a/b}}
polling: {interval_ms: 1}
workspace: {root: a}
agent: {max_turns: 1, max_retry_backoff_ms: 1, max_concurrent_agents_by_state: {merge: 1}}
codex: {thread_sandbox: a, turn_sandbox_policy: {writable: [a]}, approval_policy: {reject: {sandbox_approval: true}}}
server: {port: 1}
worker: {ssh_hosts: [a]}`),
  fenced('gru:\n  merge:\n    protected_paths:'),
  '# Rules\n\nGru: keep changes small.\n\n---\n\nMerge: never\nReview:\n  rounds: as many as it takes\n\n---',
  `An example:\n\n\`\`\`yaml\n${fenced(NO_MERGE)}\`\`\``,
  `An example:\n\n${NO_MERGE.replace(/^/gm, '    ')}`,
  `<!--\n${NO_MERGE}\n-->`,
])('says nothing about %j', (text) => {
  expect(parse(text)).toMatchObject({ unclearLimits: [], ignored: [], limits: expect.anything() });
});

it.each(['\u00A0', '\u202F', '\u3000'])('reads an indent of %j below blank lines', (space) => {
  const workflow = parse(`\n\n${fenced(NO_MERGE.replaceAll(' ', space))}`);
  expect(workflow).toMatchObject({ limits: { merge: { enabled: false } }, unclearLimits: [] });
});

it('only warns of keys that are not limits, and of one that would loosen', () => {
  const workflow = parse(fenced('gru:\n  ci: {ignore: [a]}\n  colour: red\ngit: {sign_off: true}'));
  expect(workflow).toMatchObject({ unclearLimits: [], ignored: ['gru.ci.ignore', 'gru.colour', 'git.sign_off'] });
  expect(workflow.limits).toEqual({ ci: {} });
});

it('applies a misplaced budget, and the strictest threshold for one out of range', () => {
  const { limits } = parse(fenced('gru:\n  merge: {confidence_threshold: 0.8}\nbudget: {issue_time: 5m}'));
  expect(limits).toEqual({ merge: { confidence_threshold: 10 }, budget: { issue_time: 300_000 } });
});

it('follows the base branch from a mistake to its correction', async () => {
  const home = await mkdtemp(join(tmpdir(), 'gru-limits-'));
  onTestFinished(() => rm(home, { recursive: true }));
  const unclearWith = async (text: string, name = 'WORKFLOW.md') => {
    const repository = {
      listRoot: async () => ({ names: [name], isComplete: true }),
      readFile: async () => Buffer.from(text),
    };
    const at = { mirror: 'mirror', base: 'main' };
    const forge = { repository } as unknown as Forge;
    return (await syncWorkflowFile(forge, findPaths({ GRU_HOME: home }), at, true)).unclearLimits;
  };
  const good = fenced('gru: {review: {rounds: 2}}');
  const invalid = ['gru:\n\tmerge: {auto: false}', 'gru: {}\ngru: {}', 'gru: {merge: {confidence_threshold: 80%}}'];
  for (const yaml of invalid) {
    expect(await unclearWith(fenced(yaml))).toEqual([expect.stringMatching(/^WORKFLOW.md, line \d/)]);
    expect(await unclearWith(good)).toEqual([]);
  }
  expect(await unclearWith(`${good}{{ nothing }}`)).toEqual([]);
  expect(await unclearWith(`${fenced(NO_MERGE)}{{ nothing }}`)).toHaveLength(1);
  expect(await unclearWith(good, 'workflow.md')).toEqual([expect.stringMatching(/^workflow.md, line 2/)]);
  expect(await unclearWith('# How we work', 'workflow.md')).toEqual([]);
});
