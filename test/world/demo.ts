// `npm run demo`: the whole scenario, played by the real Gru against stand-ins.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFile, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { STORY_ISSUE, STORY_REVIEW, shopScript } from './shop.ts';
import { CLI, startWorld, untilStopped } from './world.ts';

const say = (text: string) => console.log(`\n» ${text}\n`);

say(
  'GitHub and the model are stand-ins on this machine: no account, key or network is used.\n  Gru, Temporal, git and Claude Code are the real programs.',
);
const dir = await mkdtemp(join(tmpdir(), 'gru-demo-'));
const world = await startWorld(dir);
const maintainer = world.github.as('maintainer');
const repo = `/repos/${world.repo}`;
try {
  await appendFile(
    join(world.env.GRU_HOME, 'config.toml'),
    '[temporal]\nserver = "embedded"\n[feedback]\nsettle = "1s"\n',
  );
  const issue = await maintainer.post(`${repo}/issues`, STORY_ISSUE);
  // The maintainer reviews while the agent fixes CI, so that the comment is there before the gate is reached.
  world.model.setScript(async (turn) => {
    if (turn.task === 'fix-ci' && turn.step === 0) await review();
    return shopScript(turn);
  });
  say(`A maintainer has filed "${issue.title}". Running: gru do ${world.repo}#${issue.number} --auto-merge`);
  const env = { ...world.env, PATH: process.env.PATH, TERM: process.env.TERM };
  const gru = spawn(process.execPath, [CLI, 'do', `${world.repo}#${issue.number}`, '--auto-merge'], {
    env,
    stdio: 'inherit',
  });
  const [code] = await Promise.race([once(gru, 'exit'), untilStopped().then(() => [130])]);
  gru.kill();
  process.exitCode = code ?? 1;
  if (code === 0) await showGitHub();
} finally {
  await world.stop();
  await rm(dir, { recursive: true, force: true });
}
process.exit();

async function review() {
  const [pull] = await maintainer.list(`${repo}/pulls`);
  await maintainer.post(`${repo}/pulls/${pull.number}/reviews`, {
    event: 'COMMENT',
    body: '',
    comments: [STORY_REVIEW],
  });
}

async function showGitHub() {
  const [{ number }] = await maintainer.list(`${repo}/pulls?state=all`);
  const pull = await maintainer.get(`${repo}/pulls/${number}`);
  say(`On the stand-in, #${number} "${pull.title}" is ${pull.merged ? 'merged' : pull.state}.`);
  for (const { sha, conclusion } of world.github.ci.runs(world.repo).filter(({ branch }) => branch === pull.head.ref)) {
    console.log(`  CI on ${sha.slice(0, 7)}: ${conclusion}`);
  }
  for (const { user, body } of await maintainer.list(`${repo}/pulls/${number}/comments`)) {
    console.log(`  ${user.login}: ${body.split('\n')[0]}`);
  }
}
