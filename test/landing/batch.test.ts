import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdtemp, readdir, realpath, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import type { Dependencies } from '../../src/activities/context/dependencies.ts';
import { createActivities } from '../../src/activities/index.ts';
import { configSchema } from '../../src/config/schema.ts';
import { GruError } from '../../src/domain/core/errors.ts';
import type { Batch } from '../../src/domain/landing/state.ts';
import { newMinion } from '../../src/domain/minion/state.ts';
import { readAdoptionRequest } from '../../src/forge/common/adoption.ts';
import { createForges } from '../../src/forge/registry.ts';
import { createGit } from '../../src/git/index.ts';
import { findPaths } from '../../src/home/paths.ts';
import { eventually } from '../e2e/waiting.ts';
import { connect } from '../forge/github/connect.ts';
import { LEAK } from '../git/fixture.ts';
import { quickTmpdir } from '../tools/scratch.ts';
import { startGitHub } from '../world/github/index.ts';

// The activities of a batch, with real git and the GitHub stand-in, and without Temporal.

const dir = await realpath(await mkdtemp(join(quickTmpdir(), 'gru-batch-')));
const github = await startGitHub({ dir, pageSize: 30 });
const maintainer = github.as('maintainer');
afterAll(async () => {
  await github.stop();
  await rm(dir, { recursive: true, force: true, maxRetries: 3 });
  expect(github.violations).toEqual([]);
});

type Files = Record<string, string>;
let count = 0;

/** A repository with one pull request for each of `changes`. The last is from a fork. */
async function setUp(changes: Files[] = [{ a: 'a' }, { b: 'b' }], files: Files = {}) {
  const name = `shop-${++count}`;
  const [full, root] = [`acme/${name}`, `/repos/acme/${name}`];
  const repo = { host: github.host, owner: 'acme', name };
  const { id: repoId } = await github.createRepo(full, { files: { 'ci.sh': 'true\n', ...files } });
  const fork = (await github.as('stranger').post(`${root}/forks`, {})).full_name;
  const members: Batch['members'] = [];
  for (const [index, change] of changes.entries()) {
    const [where, as] = index === changes.length - 1 ? [fork, 'stranger'] : [full, 'maintainer'];
    const head = await github.commit(where, `change-${index}`, change, { as, message: 'Fixes #99 for @someone' });
    const fields = { title: 'Their title', head: `${where.split('/')[0]}:change-${index}`, base: 'main' };
    const { number } = await github.as(as).post(`${root}/pulls`, fields);
    members.push({ workflowId: `member-${index}`, ticket: 1, pr: number, head, change: head });
  }
  const identity = { id: 'M001', workflowId: 'member-0', startedAt: 1, agent: 'claude', sponsor: 'maintainer' };
  const minion = newMinion({ ...identity, repo, repoId, issue: 99, title: 'Their title', base: 'main', options: {} });
  const batch: Batch = { id: 1000, members, stage: 'build', since: 0, isHalf: false, merged: 0 };
  const warnings: string[] = [];

  /** A Lab with an empty Gru home. */
  async function newLab(namespaceId = 'ours', configure?: (home: string) => Promise<void>) {
    const home = await mkdtemp(join(dir, 'lab-'));
    await configure?.(home);
    const env = { PATH: process.env.PATH, HOME: home, GIT_CONFIG_NOSYSTEM: '1' };
    const paths = findPaths(env);
    const host = { host: github.host, api_url: github.api, git_url: github.gitUrl, secondary_limits: false };
    const config = configSchema.parse({ github_hosts: { work: host } });
    const forges = createForges({ env: { GH_ENTERPRISE_TOKEN: github.tokens.gru } });
    const deps: Partial<Dependencies> = {
      ...{ lab: 'lab', namespaceId, paths, env, forges, git: createGit({ env, stateDir: paths.state }) },
      ...{ config: async () => config, secrets: () => [], throwIfCancelled() {} },
      workflows: {} as Dependencies['workflows'],
      warn: (message) => void warnings.push(message),
    };
    const { shared } = createActivities(deps as Dependencies);
    return {
      forge: forges.at(connect(github).host, repo),
      build: (more: Partial<Batch> = {}) => shared.buildBatch(minion.assignment, { ...batch, ...more }),
      test: (more: Partial<Batch>, now = 0) => shared.testBatch(minion.assignment, { ...batch, ...more }, now),
      close: (more: Partial<Batch> = {}) => shared.closeBatch(minion.assignment, { ...batch, ending: 'red', ...more }),
      worktrees: () => readdir(paths.minion(repo, 'gru')).catch(() => []),
    };
  }

  const isBatch = (branch: string) => branch.includes('batch-');
  const pulls = async (state = 'open') =>
    (await maintainer.list(`${root}/pulls?state=${state}`)).filter(({ head }) => isBatch(head.ref));
  const branches = async () => (await maintainer.list(`${root}/branches`)).map((each) => each.name).filter(isBatch);
  const addRules = (include: string, rules: object[]) =>
    maintainer.post(`${root}/rulesets`, {
      ...{ name: include, enforcement: 'active', rules },
      conditions: { ref_name: { include: [include], exclude: [] } },
    });
  return { full, root, members, warnings, newLab, pulls, branches, addRules, lab: await newLab() };
}

it('merges the pinned heads unchanged, by the repository’s rules, and leaves out one that conflicts', async () => {
  const { full, root, members, newLab, pulls, addRules } = await setUp([{ a: LEAK }, { a: 'other' }, { b: 'b' }], {
    '.gitattributes': 'a merge=union\n',
    '.github/dco.yml': '',
    '.github/pull_request_template.md': '## Description\n\nFixes #1\n\ncc @acme/team\n',
    '.githooks/commit-msg': '#!/bin/sh\ngrep -Eq "^(feat|fix|chore): " "$1"\n',
  });
  await addRules('~ALL', [
    { type: 'branch_name_pattern', parameters: { operator: 'regex', pattern: '^(fix/|change)' } },
  ]);
  await github.commit(full, 'change-0', { later: 'later' });
  const tip = await github.commit(full, 'main', { newer: 'newer' });
  const lab = await newLab('ours', async (home) => {
    execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', join(home, 'key')]);
    const user = `[user]\nname = Lab\nemail = lab@example.test\nsigningKey = ${join(home, 'key')}`;
    await writeFile(join(home, '.gitconfig'), `${user}\n[gpg]\nformat = ssh\n[commit]\ngpgSign = true\n`);
  });

  const { pull, included } = await lab.build();
  assert.ok(pull);
  expect(included).toEqual([1, 3]);
  const second = await maintainer.get(`${root}/git/commits/${pull.head}`);
  const first = await maintainer.get(`${root}/git/commits/${second.parents[0].sha}`);
  expect([...first.parents, second.parents[1]].map(({ sha }) => sha)).toEqual([
    tip,
    members[0]?.head,
    members[2]?.head,
  ]);
  for (const { message, verification } of [first, second]) {
    expect(message).toMatch(/^(chore|fix): .*\n\nSigned-off-by: Lab </);
    expect(verification.signature).toContain('SSH SIGNATURE');
  }
  const [opened] = await pulls();
  expect(opened).toMatchObject({ draft: true, title: expect.stringMatching(/^chore: /) });
  expect(opened.head.ref).toMatch(/^fix\//);
  expect(opened.body).toMatch(/^## Description/);
  expect(opened.body).not.toMatch(/Their|#99|Fixes #|(^|\s)@\w/);
  expect(await lab.worktrees()).toEqual([]);

  await maintainer.post(`${root}/issues/${pull.number}/labels`, { labels: ['gru:adopt', 'gru:auto-merge'] });
  const facts = await lab.forge.pulls.facts(pull.number);
  expect(facts && (await readAdoptionRequest(lab.forge, facts, ['gru-bot']))).toBeUndefined();
});

it.each<[string, Files[] | undefined, Files]>([
  ['only one member is left', [{ a: 'a' }, { a: 'b' }], {}],
  ['a hook refuses the merge', undefined, { '.githooks/pre-merge-commit': '#!/bin/sh\nexit 1\n' }],
  ['a hook refuses the push', undefined, { '.githooks/pre-push': '#!/bin/sh\nexit 1\n' }],
  ['the forge refuses the pull request', undefined, {}],
])('leaves nothing behind and logs why if %s', async (why, changes, files) => {
  const { root, lab, pulls, branches, warnings } = await setUp(changes, files);
  if (why.includes('forge')) github.faults.add({ kind: 'refusal', method: 'POST', path: new RegExp(`${root}/pulls$`) });
  expect((await lab.build()).pull).toBeUndefined();
  expect([await pulls('all'), await branches(), await lab.worktrees()]).toEqual([[], [], []]);
  expect(warnings).toHaveLength(1);
});

it.each([
  ['the push', { git: true, method: 'POST', path: /git-receive-pack$/ }, 'build'],
  ['the new pull request', { method: 'POST', path: /pulls$/ }, 'build'],
  ['the comment', { method: 'POST', path: /comments$/ }, 'close'],
  ['closing', { method: 'PATCH', path: /pulls\/\d+$/ }, 'close'],
  ['deleting the branch', { git: true, method: 'POST', path: /git-receive-pack$/ }, 'close'],
] as const)('has another Lab finish the work when the reply to %s is lost', async (_, match, stage) => {
  const { root, lab, newLab, pulls, branches } = await setUp();
  if (stage === 'close') await lab.build();
  const fault = github.faults.add({ kind: 'commit-then-502', ...match });
  await lab[stage]().catch((error) => assert.ok(error instanceof GruError && error.kind === 'passing', error));
  expect(fault.hits).toBe(1);
  const other = await newLab();
  if (stage === 'build') {
    const built = await other.build();
    const [opened] = await pulls();
    expect(built).toMatchObject({ included: [1, 2], pull: { number: opened.number, head: opened.head.sha } });
  }
  await other.close();
  expect(await pulls('all')).toMatchObject([{ number: 3, state: 'closed' }]);
  expect(await maintainer.list(`${root}/issues/3/comments`)).toHaveLength(1);
  expect([await branches(), await lab.worktrees(), await other.worktrees()]).toEqual([[], [], []]);
});

it('closes what a terminated queue left, and not the batch of another Temporal namespace', async () => {
  const { lab, newLab, pulls, branches } = await setUp();
  const theirs = await (await newLab('theirs')).build();
  await lab.build();
  const ours = await lab.build({ id: 2000 });
  expect((await pulls()).map(({ number }) => number)).toEqual([ours.pull?.number, theirs.pull?.number]);
  expect(await branches()).toHaveLength(2);
});

it('runs a flaky job again, and reads an unchanged batch without spending quota', async () => {
  const flaky = 'case $GITHUB_REF_NAME in gru/*) [ "$GITHUB_RUN_ATTEMPT" != 1 ];; esac\n';
  const { lab } = await setUp(undefined, { 'ci.sh': flaky });
  const { pull } = await lab.build();
  const results = new Set<string>();
  await eventually(async () => expect(results.add(await lab.test({ pull }))).toContain('green'));
  expect(results).toEqual(new Set(['pending', 'green']));
  await lab.test({ pull });
  const before = github.requests.length;
  await lab.test({ pull });
  expect(github.requests.slice(before).filter(({ cost }) => cost > 0)).toEqual([]);
});

it('blames the base for a check that failed on the commit that the batch was built on', async () => {
  const { full, lab } = await setUp(undefined, { 'ci.sh': '[ ! -e bad ]\n' });
  await github.commit(full, 'main', { bad: '' });
  const { pull } = await lab.build();
  await github.commit(full, 'main', { bad: null });
  await eventually(async () => expect(await lab.test({ pull, isHalf: true })).toBe('base-red'));
});

it('ends the draft where CI skips drafts', async () => {
  const { lab, pulls } = await setUp();
  github.ci.skipDrafts();
  try {
    const { pull } = await lab.build();
    await eventually(async () => expect(await lab.test({ pull }, 3_600_000)).toBe('green'));
    expect(await pulls()).toMatchObject([{ draft: false }]);
  } finally {
    github.ci.skipDrafts(false);
  }
});

it('has no result once a person has pushed to the batch, and still removes it', async () => {
  const { full, lab, branches } = await setUp();
  const { pull } = await lab.build();
  await github.commit(full, (await branches())[0], { theirs: '' });
  await eventually(async () => expect(await lab.test({ pull })).toBe('untestable'));
  expect((await lab.build()).pull).toBeUndefined();
  expect(await branches()).toEqual([]);
});
