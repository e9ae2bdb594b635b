import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { agentEnvironment } from '../../src/agents/environment.ts';
import { createAgentRunner } from '../../src/agents/runner.ts';
import { eventsFile } from '../../src/agents/store/event-log.ts';
import { noise } from '../domain/secret-samples.ts';
import { shellAgent, TOKEN } from './harness.ts';

const packages = `ghp_${noise(36)}`;

test('a named variable is passed on whatever it looks like, and an inherited one is not', () => {
  const inherited = { GITHUB_PACKAGES_TOKEN: packages, NODE_AUTH_TOKEN: packages, COPY: packages };
  const named = { NODE_AUTH_TOKEN: packages, GITHUB_TOKEN: packages };
  const env = agentEnvironment({ inherited, added: [named], secrets: [TOKEN], ghConfigDir: '' });
  expect(Object.keys(env).filter((name) => env[name] === packages)).toEqual(Object.keys(named));
});

test('Gru’s own credential is withheld under any name, also inside a URL or a Basic login', () => {
  const named = { A: TOKEN, B: `https://x:${TOKEN}@acme.test`, C: `Basic ${btoa(`x:${TOKEN}`)}`, D: 'kept' };
  const env = agentEnvironment({ inherited: {}, added: [named], secrets: [TOKEN], ghConfigDir: '' });
  expect(Object.keys(named).filter((name) => name in env)).toEqual(['D']);
});

test('a run warns of what it withholds, and redacts what it passes on', async () => {
  const key = noise(20);
  const env = {
    NODE_AUTH_TOKEN: packages,
    BUNDLE_GEMS__ACME__DEV: `me:${key}`,
    MODEL: 'sonnet-4-5-20250929',
    OWN: TOKEN,
  };
  const script = 'echo "$NODE_AUTH_TOKEN $BUNDLE_GEMS__ACME__DEV $MODEL $OWN." | tee seen';
  const cwd = mkdtempSync(join(tmpdir(), 'gru-env-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  const dir = join(cwd, 'minion');
  const runner = createAgentRunner({
    env: { PATH: process.env.PATH },
    stateDir: join(cwd, 'state'),
    secrets: () => [TOKEN],
  });
  await runner.run({
    ...{ agent: { ...shellAgent(script), env }, task: 'implement', minionId: 'M001', dir, cwd, mirror: cwd },
    ...{ run: 'first', conversation: 'main', readOnly: false, prompt: 'Go', env: {}, onEvent: () => {} },
    taskFile: { task: 'implement', issue: { number: 7, title: 'A thing', body: '' }, feedback: [] },
    signal: new AbortController().signal,
  });
  expect(readFileSync(join(cwd, 'seen'), 'utf8')).toBe(`${packages} me:${key} ${env.MODEL} .\n`);
  const log = readFileSync(eventsFile(dir), 'utf8');
  expect(log).toContain(`[redacted] me:[redacted] ${env.MODEL} .`);
  expect(log).toContain('"warning","message":"OWN in agent.mine.env is withheld');
});
