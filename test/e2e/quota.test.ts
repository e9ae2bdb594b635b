import { expect, it } from 'vitest';
import { clockTime } from '../../src/domain/agent/runs.ts';
import type { Move, Turn } from '../world/model/index.ts';
import { shopScript } from '../world/shop.ts';
import { useEnvironment } from './environment.ts';
import { commit, done, eventually, waiting } from './scenario.ts';

/** Only a subscription has a usage limit with a reset. */
const claude = { env: { ANTHROPIC_API_KEY: '', CLAUDE_CODE_OAUTH_TOKEN: 'dummy' } };
// With no retry to spend, a Minion that was charged an attempt would give up.
const environment = await useEnvironment({
  agent: { default: 'claude', claude },
  daemon: { max_retry_attempts: 0 },
  review: { rounds: 0 },
});

const inSeconds = (seconds: number) => (Math.ceil(Date.now() / 1000) + seconds) * 1000;

/** Directs both agents, and returns a reader of who has asked the model what since. */
function direct(script: (turn: Turn, agent: string) => Move) {
  const from = environment.model.requests.length;
  const asked = () =>
    environment.model.requests.slice(from).map(({ body, ...turn }) => {
      const { model, messages } = body as { model: string; messages?: unknown };
      return { ...turn, model, agent: messages ? 'claude' : 'codex' };
    });
  environment.model.setScript((turn) => script(turn, asked().at(-1)?.agent ?? ''));
  return asked;
}

it('gives each task its own agent and model', async () => {
  const tasks = { implement: { model: 'writer-model' }, review: { agent: 'codex', model: 'reviewer-model' } };
  await environment.configure({ review: { rounds: 1 }, tasks });
  const asked = direct(shopScript);
  const scenario = await environment.scenario();
  await scenario.start();
  await scenario.prNumber();
  expect(asked().map(({ task, agent, model }) => `${task} ${agent} ${model}`)).toEqual([
    'implement claude writer-model',
    'implement claude writer-model',
    'review codex reviewer-model',
  ]);
  await environment.configure({ review: { rounds: 0 }, tasks: { implement: undefined, review: undefined } });
});

it('without a fallback, waits until the reset, says so, and then goes on by itself', async () => {
  let reset = 0;
  const askedAt: number[] = [];
  direct((turn) => {
    askedAt.push(Date.now());
    reset ||= inSeconds(20);
    return Date.now() < reset ? { error: { limitedUntil: reset } } : shopScript(turn);
  });
  const scenario = await environment.scenario();
  await scenario.start();
  await eventually(() => expect(reset).toBeGreaterThan(0));
  expect((await scenario.until(waiting('implement', clockTime(reset)))).reason).toContain('limit');
  await scenario.prNumber();
  expect(askedAt.filter((at) => at < reset)).toHaveLength(1);
});

it("has Codex finish what Claude's limit cut short, and spares the next Minion the try", async () => {
  await environment.configure({ agent: { fallback: ['codex'] } });
  const limit = { error: { limitedUntil: inSeconds(7200) } };
  const asked = direct(({ step }, agent) => {
    if (agent === 'claude') {
      return step === 0 ? { bash: `${commit({ 'a.txt': 'one\n' }, 'First half')}; echo draft > b.txt` } : limit;
    }
    return step === 0 ? { bash: commit({ 'c.txt': 'two\n' }, 'Second half') } : { report: done('Finished.') };
  });
  const scenario = await environment.scenario();
  const id = await scenario.start();
  const { sha } = (await scenario.pull()).head;
  const files = await Promise.all(['a.txt', 'b.txt', 'c.txt'].map((name) => scenario.file(name, sha)));
  expect(files).toEqual(['one\n', 'draft\n', 'two\n']);
  expect(asked().map(({ agent }) => agent)).toEqual(['claude', 'claude', 'codex', 'codex']);
  expect(asked()[2]?.prompt).toMatch(/Hand-over note.*claude.*First half.*Write a note/s);
  expect(await scenario.status()).toMatchObject({ tokens: 3 * 1050, usage: { partial: true } });
  expect((await environment.gru(['logs', id, '--no-follow'])).stdout).toContain('codex takes over from claude');

  const next = await environment.scenario();
  await next.start();
  await next.prNumber();
  expect(asked().slice(4)).toMatchObject([{ agent: 'codex' }, { agent: 'codex' }]);
  expect(asked()[4]?.prompt).not.toContain('Hand-over note');
});
