import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { describe, expect, it } from 'vitest';
import { toolsPath } from '../tools/path.ts';
import {
  addRealisticRepo,
  INSTALL_HUSKY,
  INSTALL_LEFTHOOK,
  INSTALL_PRE_COMMIT,
  LEFTHOOK_FILES,
  LOGO,
  LOGO_PATH,
  PRE_COMMIT_FILES,
} from '../world/realistic/index.ts';
import { useEnvironment } from './environment.ts';
import { addRules, changeOf, done, eventually } from './scenario.ts';

/** The strict sandbox has no network by which a test could direct an agent, so these follow a script. */
function scripted(implement: string, more: object = {}) {
  const report = (value: object) => `echo '${JSON.stringify(value)}' > "$GRU_REPORT_FILE"`;
  const script = `case $(node -p 'JSON.parse(fs.readFileSync(process.env.GRU_TASK_FILE)).task') in
  implement) ${implement}
    ${report(done('Added the tax.', { testPlan: 'Ran `sh ci.sh`.' }))};;
  judge) ${report({ confidence: 9, reasoning: 'It does what the issue asks.' })};;
  *) exit 1;;
esac`;
  return { agent: { default: 'script', script: { command: ['sh', '-ec', script] } }, ...more };
}

const environment = await useEnvironment(
  {
    agent: { sandbox: 'strict' },
    // The sandbox has a /tmp of its own, and this clone may be in the real one.
    sandbox: { show: [fileURLToPath(new URL('../tools', import.meta.url))] },
    review: { rounds: 0 },
    daemon: { max_retry_attempts: 0 },
    repos: {
      'acme/ledger': scripted(`${INSTALL_HUSKY}
        cp ${LOGO_PATH} assets/tax.png && printf tax >> assets/tax.png
        echo 'export const rate=0.2' > src/tax.js
        git add -A
        if git commit -qm 'Add tax'; then exit 1; fi
        git commit -qm 'feat(tax): add the rate'
        sh ci.sh
        mkdir .venv && echo x > .venv/lib.py`),
      // These two only edit, so it is Gru's commit that meets the hooks.
      'acme/lefthook': scripted(`${INSTALL_LEFTHOOK}; echo 'export const rate=0.2' > src/tax.js`),
      'acme/pre-commit': scripted(`${INSTALL_PRE_COMMIT}; echo 'RATE = 0.2  ' > tax.py`),
      'acme/registry': scripted('cat ~/.netrc ~/.ssh/signing ~/.git-credentials > seen.txt || true', {
        sandbox: { show: ['~/.netrc'] },
      }),
    },
  },
  { refuseUnknownLfsObjects: true },
);
const { github } = environment;
const HOME = String(environment.env.HOME);
const NETRC = 'machine packages.example.test login pat password made-up\n';
const ISSUE = { title: 'Add the tax rate' };

environment.env.PATH = await toolsPath();
const sh = async (script: string, cwd = HOME) =>
  (await execa('sh', ['-ec', script], { cwd, env: environment.env, extendEnv: false, stdin: 'ignore' })).stdout;

// Pat has another address and a key for the ledger alone, and does not sign unless a rule asks for it.
await mkdir(join(HOME, '.ssh'));
await sh('ssh-keygen -q -t ed25519 -N "" -f .ssh/signing');
const FILES = {
  '.gitconfig': `[user]\nname = Pat\nemail = pat@home.test\n[includeIf "hasconfig:remote.*.url:${github.gitUrl}/acme/ledger*"]\npath = .gitconfig-work\n`,
  '.gitconfig-work': '[user]\nemail = pat@work.test\nsigningKey = ~/.ssh/signing\n[gpg]\nformat = ssh\n',
  '.git-credentials': 'https://pat:made-up@forge.example.test\n',
  '.netrc': NETRC,
  signers: `pat@work.test ${await readFile(join(HOME, '.ssh', 'signing.pub'), 'utf8')}`,
};
for (const [name, text] of Object.entries(FILES)) await writeFile(join(HOME, name), text);

await addRealisticRepo(github, 'acme/ledger', { private: true });
const ledger = await environment.scenario({ repo: 'acme/ledger', issue: ISSUE });
await addRules(ledger, [
  { type: 'required_signatures' },
  {
    type: 'required_status_checks',
    parameters: { strict_required_status_checks_policy: true, required_status_checks: [{ context: 'ci' }] },
  },
  {
    type: 'pull_request',
    parameters: {
      required_approving_review_count: 0,
      require_code_owner_review: true,
      dismiss_stale_reviews_on_push: false,
      require_last_push_approval: false,
      required_review_thread_resolution: false,
    },
  },
]);

describe.concurrent('under the strict sandbox', () => {
  it('takes the realistic repository from issue to merge by its own rules', async () => {
    await ledger.start('--auto-merge');
    await eventually(async () =>
      expect(await ledger.pull()).toMatchObject({ draft: false, requested_reviewers: [{ login: 'maintainer' }] }),
    );
    await ledger.until({ state: 'waiting', phase: expect.stringMatching(/^(review|approval|ready)$/) });
    await github.commit(ledger.repo, 'main', { 'NEWS.md': 'News\n' }, { message: 'docs: add the news' });
    await ledger.review('APPROVE');
    await ledger.until({ state: 'done' });

    const { title, body, merged, number } = await ledger.pull();
    expect([merged, title]).toEqual([true, 'feat(tax): add the rate']);
    expect(body).toMatch(/## What\s+Added the tax.\s+## How it was tested\s+Ran `sh ci.sh`.\s+## Checklist\s+- \[ \]/);
    expect((await changeOf(ledger)).files).toEqual(['assets/tax.png', 'src/tax.js']);
    expect(await ledger.file('src/tax.js')).toBe('export const rate = 0.2;\n');
    expect([...github.lfsObjects(ledger.repo).values()]).toEqual([LOGO, Buffer.concat([LOGO, Buffer.from('tax')])]);

    // The stand-in only sees that there is a signature, so git and commitlint judge in a clone.
    const clone = join(HOME, 'clone');
    await sh(`git clone -q ${github.cloneUrl(ledger.repo)} clone; git -C clone fetch -q origin pull/${number}/head:pr`);
    const log = 'git -c gpg.ssh.allowedSignersFile="$HOME/signers" log --reverse --format="%G? %ae %s" main~..pr';
    expect((await sh(log, clone)).split('\n')).toEqual([
      'G pat@work.test feat(tax): add the rate',
      expect.stringMatching(/^G pat@work.test Merge branch 'main'/),
    ]);
    await sh(
      `${INSTALL_HUSKY}; for tip in pr main; do node_modules/.bin/commitlint --from main~ --to $tip; done`,
      clone,
    );
    expect((await ledger.maintainer.get(`${ledger.root}/commits/main`)).commit).toMatchObject({
      message: expect.stringMatching(/^feat\(tax\): add the rate \(#2\)$/m),
      verification: { verified: true },
    });
  });

  it.each([
    ['lefthook', LEFTHOOK_FILES, 'src/tax.js', 'export const rate = 0.2;\n', 'feat: add the tax rate'],
    ['pre-commit', PRE_COMMIT_FILES, 'tax.py', 'RATE = 0.2\n', expect.stringMatching(/^\[minion:\w+\] Add the tax/)],
  ])('installs %s, and commits what its hook has fixed', async (name, files, path, fixed, subject) => {
    await github.createRepo(`acme/${name}`, { files });
    const scenario = await environment.scenario({ repo: `acme/${name}`, issue: ISSUE });
    await scenario.start('--no-watch');
    const { branch } = await scenario.until({ phase: 'unwatched' });
    expect(await changeOf(scenario)).toMatchObject({ files: [path], subjects: [subject] });
    expect(await scenario.file(path, branch)).toBe(fixed);
  });

  it('shows an agent the file that `sandbox.show` names, and neither the signing key nor other logins', async () => {
    await github.createRepo('acme/registry', { files: { 'README.md': 'Needs a private package.\n' } });
    const scenario = await environment.scenario({ repo: 'acme/registry' });
    await scenario.start('--no-watch');
    const { branch } = await scenario.until({ phase: 'unwatched' });
    expect(await scenario.file('seen.txt', branch)).toBe(NETRC);
  });

  it('has `doctor` name the identity, the signing, a forge token and a hidden registry login', async () => {
    const token = ['ghp', 'q7Zr2LkX9vBn4TcW8yHs3JdF6gPa1MeU5oRi'].join('_');
    const home = await environment.addHome({
      agent: { fake: { command: ['true'], env: { PACKAGES_TOKEN: token } } },
      daemon: { repos: [ledger.repo, environment.world.repo] },
    });
    const { stdout } = await home.gru(['doctor'], { env: { HOME, PATH: environment.env.PATH } });
    expect(stdout).toMatch(/✓ git identity .*acme\/ledger: Pat <pat@work.test>.* signed with your SSH key/);
    expect(stdout).toMatch(/✓ git identity .*acme\/shop: Pat <pat@home.test>.* not signed/);
    expect(stdout).toMatch(/! agent env +PACKAGES_TOKEN in agent.fake.env/);
    expect(stdout).toMatch(/! registry .*~\/.netrc.*packages.example.test.*sandbox.show/);
    expect(stdout).not.toMatch(new RegExp(`${token}|made-up`));
  });
});
