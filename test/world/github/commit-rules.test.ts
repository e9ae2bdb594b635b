import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { ensureSshKeygen } from '../../tools/debian.ts';
import { R, REPO, ruleset, setUp } from './fixture.ts';

const PROTECTION = {
  required_status_checks: null,
  required_pull_request_reviews: null,
  enforce_admins: false,
  restrictions: null,
};

async function withSigner() {
  const world = await setUp({}, { mergeableUnknownReads: 0, headLagMs: 0 });
  const [keygen, key] = [await ensureSshKeygen(), join(world.dir, 'key')];
  await execa(keygen, ['-q', '-t', 'ed25519', '-N', '', '-f', key]);
  const config = ['gpg.format=ssh', `gpg.ssh.program=${keygen}`, `user.signingKey=${key}`];
  return { ...world, ...(await world.cloneFrom(world.github.cloneUrl(REPO, 'gru'), config)) };
}

test('classic protection can require signatures of pushes and of pull requests', async () => {
  const { github, gru, maintainer, git } = await withSigner();
  const protection = `${R}/branches/main/protection`;
  await expect(maintainer.post(`${protection}/required_signatures`)).rejects.toThrow('Branch not protected');
  await maintainer.put(protection, PROTECTION);
  await maintainer.post(`${protection}/required_signatures`);
  expect((await maintainer.put(protection, PROTECTION)).required_signatures.enabled).toBe(true);
  const query =
    '{ repository(owner: "acme", name: "shop") { defaultBranchRef { refUpdateRule { requiresSignatures } } } }';
  expect((await gru.graphql(query)).repository.defaultBranchRef.refUpdateRule.requiresSignatures).toBe(true);

  await git('commit', '--allow-empty', '-m', 'Work');
  await expect(git('push')).rejects.toThrow(/GH006[\s\S]*Commits must have verified signatures/);
  await git('push', 'origin', 'HEAD:refs/heads/work');
  await gru.post(`${R}/pulls`, { title: 'Work', head: 'work', base: 'main' });
  const state = async () => (await gru.get(`${R}/pulls/1`)).mergeable_state;
  const merge = (merge_method: string) => gru.put(`${R}/pulls/1/merge`, { merge_method });
  expect(await state()).toBe('blocked');
  await expect(merge('squash')).rejects.toThrow('verified signatures');

  await git('commit', '--amend', '--allow-empty', '--no-edit', '--gpg-sign');
  await git('push', '--force', 'origin', 'HEAD:work');
  await github.commit(REPO, 'main', { later: '' });
  await gru.put(`${R}/pulls/1/update-branch`);
  expect(await state()).toBe('clean');
  expect((await gru.list(`${R}/pulls/1/commits`)).map(({ commit }) => commit.verification.signature)).toEqual([
    expect.stringMatching(/^-----BEGIN SSH SIGNATURE-----\n\S[\s\S]+END SSH SIGNATURE-----$/),
    expect.stringContaining('PGP SIGNATURE'),
  ]);
  await expect(merge('rebase')).rejects.toThrow('cannot be automatically signed');
  const { sha } = await merge('squash');
  expect((await gru.get(`${R}/git/commits/${sha}`)).verification.verified).toBe(true);
  await git('-c', 'fetch.fsckObjects=true', 'fetch');
});

test('a ruleset asks a new branch for the signatures of its own commits only', async () => {
  const { maintainer, git } = await withSigner();
  await maintainer.post(`${R}/rulesets`, ruleset('~ALL', [{ type: 'required_signatures' }]));
  await git('commit', '--allow-empty', '-m', 'Work');
  await expect(git('push', 'origin', 'HEAD:refs/heads/work')).rejects.toThrow(
    new RegExp(`GH013[^]*verified signatures[^]*Found 1 violation:[^]*${await git('rev-parse', 'HEAD')}`),
  );
  await git('commit', '--amend', '--allow-empty', '--no-edit', '--gpg-sign');
  await git('push', 'origin', 'HEAD:refs/heads/work');
});

test('patterns hold for branch names, pushed messages and the squash commit', async () => {
  const { gru, maintainer, clone } = await setUp();
  await maintainer.post(
    `${R}/rulesets`,
    ruleset('~ALL', [
      { type: 'branch_name_pattern', parameters: { operator: 'starts_with', pattern: 'bot/', negate: true } },
      { type: 'commit_message_pattern', parameters: { operator: 'regex', pattern: '(?i)\\A(feat|fix): ' } },
    ]),
  );
  const { git } = await clone();
  const push = (branch: string) => git('push', 'origin', `HEAD:refs/heads/${branch}`);
  await expect(push('bot/1')).rejects.toThrow('Branch name must not start with a matching pattern: bot/');
  await git('commit', '--allow-empty', '-m', 'Work');
  await expect(push('work')).rejects.toThrow('Commit message must match a given regex pattern');
  await git('commit', '--amend', '--allow-empty', '-m', 'Fix: work');
  await push('work');
  await gru.post(`${R}/pulls`, { title: 'Work', head: 'work', base: 'main' });
  await expect(gru.put(`${R}/pulls/1/merge`, { merge_method: 'squash' })).rejects.toThrow('Commit message must');
  await gru.put(`${R}/pulls/1/merge`, { merge_method: 'squash', commit_title: 'fix: work' });
});

test('a ruleset is bypassed by those whom it names, in the way that it names', async () => {
  const { gru, maintainer, stranger, openPull, clone } = await setUp();
  const { id } = await maintainer.post(`${R}/rulesets`, ruleset('~DEFAULT_BRANCH', [{ type: 'required_signatures' }]));
  const path = `${R}/rulesets/${id}`;
  async function allow(actor_id: number, bypass_mode: string) {
    await maintainer.put(path, { bypass_actors: [{ actor_type: 'RepositoryRole', actor_id, bypass_mode }] });
    return Promise.all([maintainer, gru, stranger].map(async (user) => (await user.get(path)).current_user_can_bypass));
  }
  await openPull('work', { a: '' });
  expect(await allow(5, 'always')).toEqual(['always', 'never', 'never']);
  expect(await gru.get(path)).not.toHaveProperty('bypass_actors');
  await expect(gru.put(`${R}/pulls/1/merge`)).rejects.toThrow('verified signatures');

  expect(await allow(4, 'pull_request')).toEqual(['pull_requests_only', 'pull_requests_only', 'never']);
  await gru.put(`${R}/pulls/1/merge`);
  const { git } = await clone();
  await git('commit', '--allow-empty', '-m', 'Direct');
  await expect(git('push')).rejects.toThrow('GH013');
  await allow(4, 'always');
  await git('push');
});
