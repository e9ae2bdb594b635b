import { homedir } from 'node:os';
import { expect, it } from 'vitest';
import { configFor } from '../../src/config/repos.ts';
import { configSchema } from '../../src/config/schema.ts';
import { tighten } from '../../src/prompts/limits.ts';
import { NO_WORKFLOW_FILE, parseWorkflowFile } from '../../src/prompts/workflow.ts';

const parse = (text: string) => parseWorkflowFile(Buffer.from(text));

it.each([
  ['budget', 'issue_usd', 5, 2],
  ['budget', 'issue_usd', undefined, 2],
  ['budget', 'issue_tokens', 5000, 100],
  ['budget', 'issue_time', '1h', '5m'],
  ['budget', 'issue_commits', 50, 3],
  ['budget', 'issue_ci_runs', 20, 3],
  ['ci', 'max_fix_attempts', 2, 0],
  ['ci', 'max_reruns', 3, 1],
  ['daemon', 'max_retry_attempts', 3, 0],
  ['feedback', 'max_bot_rounds', 5, 1],
  ['review', 'rounds', 0, 2],
  ['merge', 'auto', true, false],
  ['merge', 'without_ci', true, false],
  ['merge', 'confidence_threshold', 6, 9],
  ['merge', 'protected_paths', [], ['db/']],
  ['merge', 'hold_labels', [], ['frozen']],
  ['agent', 'sandbox', 'off', 'auto'],
  ['agent', 'sandbox', 'auto', 'strict'],
  ['sandbox', 'hide', [], ['~/.aws']],
  ['sandbox', 'writable', ['~/.npm'], []],
  ['sandbox', 'domains', ['a.test', 'b.test'], ['a.test']],
])('lets a repository move %s.%s from %j to %j, and never back', (table, key, loose, tight) => {
  const config = (value: unknown) => configSchema.parse({ [table]: { [key]: value } });
  const limits = (value: unknown) => parse(`---\ngru: ${JSON.stringify({ [table]: { [key]: value } })}\n---`).limits;
  expect(tighten(config(loose), limits(tight))).toEqual(config(tight));
  expect(tighten(config(tight), limits(loose))).toEqual(config(tight));
});

it('lets a repository require a check without making the others optional', () => {
  const { limits } = parse('---\ngru: {ci: {required: [build]}}\n---');
  expect(tighten(configSchema.parse({}), limits)).toMatchObject({ ci: { required: ['build'] }, othersMustPass: true });
  expect(tighten(configSchema.parse({ ci: { required: ['test'] } }), limits).othersMustPass).toBeUndefined();
});

it("takes conventions from the operator's entry, then the repository, then the top level", () => {
  const top = configSchema.parse({
    git: { commit_prefix: 'top ', branch: 'top/{{ id }}', sign_off: true },
    pr: { title: 'top', labels: ['bot'], reviewers: ['ann'] },
    repos: { 'acme/*': { git: { commit_prefix: '', sign_off: false }, pr: { title: 'entry' } } },
  });
  const { limits, ignored } = parse(`---
gru:
  git:
    commit_prefix: "own #{{ issue }} " # not #{{ id }}
    branch: own/{{ id }}
  pr: {title: own, labels: [Bot, deps], reviewers: ["@acme/web"], early_draft: true}
---
  title: #{{ attempt }}`);
  const at = (owner: string) => tighten(configFor(top, { host: 'github.com', owner, name: 'shop' }), limits);
  const pr = { early_draft: false, labels: ['bot', 'deps'], reviewers: ['ann', 'acme/web'] };
  expect(at('acme').git).toEqual({ commit_prefix: '', branch: 'own/{{ id }}', sign_off: false });
  expect(at('acme').pr).toEqual({ ...pr, title: 'entry' });
  expect(at('other').git).toEqual({ commit_prefix: 'own #{{ issue }} ', branch: 'own/{{ id }}', sign_off: true });
  expect(at('other').pr).toEqual({ ...pr, title: 'own' });
  expect(ignored).toEqual(['gru.pr.early_draft']);
});

it('lets a repository hide what the operator shows, and show nothing', () => {
  const show = ['~/.npmrc', `${homedir()}/.m2/settings.xml`, '~/.m2-other'];
  const { limits, ignored } = parse('---\ngru:\n  sandbox: {show: [~/.ssh], hide: [$HOME/./.npmrc, ~/.m2/]}\n---');
  expect(tighten(configSchema.parse({ sandbox: { show } }), limits).sandbox.show).toEqual(['~/.m2-other']);
  expect(ignored).toEqual(['gru.sandbox.show']);
});

it.each([
  ['git', 'commit_prefix: [minion:{{ id }}] '],
  ['git', 'commit_prefix: [bot]'],
  ['git', 'commit_prefix: fix: '],
  ['git', 'commit_prefix: #{{ issue }}'],
  ['git', 'branch: {{ id }}'],
  ['git', 'branch: {{ id }}-{{ slug }}'],
  ['pr', 'title: [{{ id }}] {{ title }}'],
  ['pr', 'title: Fixes #{{ issue }}: {{ title }}'],
  ['pr', 'reviewers: [@ann]'],
])('asks for quotes in %s: %s', (table, line) => {
  expect(() => parse(`---\ngru:\n  ${table}:\n    ${line}\n---`)).toThrow(/^WORKFLOW.md, line 4: .*needs quotes/);
});

it("reads a file written for Symphony, without the clone that a worktree doesn't need", () => {
  const workflow = parse(`---
tracker:
  kind: linear
hooks:
  after_create: |
    git clone --depth 1 https://example.com/a/b . && npm ci
  before_run:
gru:
  agent: {default: other}
  trust: {bots: [x]}
---
{{ issue.identifier }}{% for blocker in issue.blocked_by %}{{ blocker.state }}{% endfor %}{{ issue.labels.size }}`);
  expect(workflow.hooks).toEqual({ after_create: ': && npm ci\n', timeout_ms: 60_000 });
  expect(workflow.ignored).toEqual(['gru.agent.default', 'gru.trust.bots']);
  expect(workflow.limits).toEqual({ agent: {} });
  expect(workflow.prompt?.line).toBe(12);
  expect(parse('')).toEqual(NO_WORKFLOW_FILE);
});

it.each([
  ['a\n{{ issue.titel }}', 'line 2: issue.titel is not a variable. Did you mean issue.title?'],
  ['{% if attempt %}', 'line 1: tag {% if attempt %} not closed'],
  ['---\n- a\n---', 'line 2: the front matter must be keys with values'],
  ['---\nhooks:\n  timeout_ms: 0\n---', 'line 3: hooks.timeout_ms must be 1 or more'],
  ['---\ngru:\n  merge:\n    auto: no\n---', 'line 4: gru.merge.auto must be true or false'],
  ['---\ngru:\n  git:\n    branch: main\n---', 'line 4: gru.git.branch must hold {{ id }} or {{ issue }}'],
])('refuses %j', (text, message) => {
  expect(() => parse(text)).toThrow(`WORKFLOW.md, ${message}`);
});
