import { readdirSync } from 'node:fs';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { describe, expect, it, onTestFinished } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { readConversation, readOutcome } from '../../src/agents/store/run-store.ts';
import { readSpending } from '../../src/agents/store/spending-store.ts';
import { claimNote } from '../../src/domain/issue/claims.ts';
import { readSignature } from '../../src/domain/posts/marker.ts';
import * as workflows from '../../src/workflows/index.ts';
import { openHome } from '../e2e/home.ts';
import { load, loadHistory, RECORDINGS } from './recordings.ts';
import { askHome, restoreHome } from './stored.ts';

Runtime.install({ logger: new DefaultLogger('ERROR') });

const code = await readFile(new URL('../../dist/workflow-bundle.js', import.meta.url), 'utf8');
const releases = readdirSync(RECORDINGS).filter((name) => /^\d/.test(name));
/** A version in development has no histories yet, and has to carry on those of the last release. */
const current = manifest.version.includes('-')
  ? (releases.sort((a, b) => a.localeCompare(b, 'en', { numeric: true })).at(-1) as string)
  : manifest.version;
const historiesOf = (release: string) =>
  readdirSync(join(RECORDINGS, release)).filter((name) => name.endsWith('.json.gz'));

/** The histories that the bundle cannot carry on, each with why. */
async function replay(bundle: string, release: string, names: string[]) {
  const histories = await Promise.all(names.map((name) => loadHistory(join(RECORDINGS, release, name))));
  const failures: string[] = [];
  let index = 0;
  for await (const { error } of Worker.runReplayHistories(
    { workflowBundle: { code: bundle }, sinks: { journal: { record: { fn() {} }, count: { fn() {} } } } },
    histories,
  )) {
    if (error) failures.push(`${names[index]}: ${error.name}: ${error.message}`);
    index++;
  }
  expect(index).toBe(names.length);
  return failures;
}

it('has this release on record, with every type of workflow', async () => {
  const recorded = historiesOf(current).map((name) => name.split('.')[0]);
  // A type that a version in development adds is recorded at its release, so it needs a scene until then.
  const scenes = current === manifest.version ? '' : await readFile(new URL('record.ts', import.meta.url), 'utf8');
  const planned = [...scenes.matchAll(/\brecord\('(\w+)\./g)].map(([, type]) => type);
  expect([...new Set([...recorded, ...planned])].sort()).toEqual(Object.keys(workflows).sort());
});

it('notices a workflow that has changed without a patch', async () => {
  const changed = code.replace(/\.markReady\(/g, '.labelPull(');
  expect(await replay(changed, current, ['minion.ready.json.gz'])).toEqual([
    expect.stringContaining('DeterminismViolationError'),
  ]);
});

describe.each(releases)('what %s stored', (release) => {
  it('replays', async () => {
    expect(await replay(code, release, historiesOf(release))).toEqual([]);
  });

  it('is read from GitHub', async () => {
    const { posts, claims } = await load(RECORDINGS, release, 'github.gz');
    expect(Math.min(posts.length, claims.length)).toBeGreaterThan(0);
    for (const { body, signature } of posts) expect(readSignature(body)).toMatchObject(signature);
    for (const note of claims.map((message: string) => JSON.parse(message.slice(message.indexOf('{')))))
      expect(claimNote.parse(note)).toMatchObject(note);
  });

  it('is read from the home', async () => {
    const { files, answers } = await load(RECORDINGS, release, 'home.gz');
    const dir = await mkdtemp(join(tmpdir(), 'gru-stored-'));
    onTestFinished(() => rm(dir, { recursive: true }));
    const home = await openHome({ HOME: dir, GRU_HOME: dir }, '', {});
    await restoreHome(dir, files);
    expect(await askHome(home)).toMatchObject(answers);

    const spending = await readSpending(home.paths.state, 0);
    const readers: Record<string, (file: string, name: string) => unknown> = {
      spending: (file) => spending.get(file),
      conversations: (file, name) => readConversation(dirname(dirname(file)), name),
      outcomes: (file, run) =>
        readOutcome({ dir: dirname(dirname(file)), run, task: /^\d+-(.*)-\w+$/.exec(run)?.[1] } as never),
    };
    for (const [kind, read] of Object.entries(readers)) {
      const names = Object.keys(files).filter((name) => basename(dirname(name)) === kind);
      expect(names).not.toEqual([]);
      for (const name of names)
        expect(await read(join(dir, name), basename(name, '.json'))).toMatchObject(JSON.parse(files[name]));
    }
  });
});
