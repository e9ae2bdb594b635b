import { mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { readSignature } from '../../src/domain/posts/marker.ts';
import type { Home } from '../e2e/home.ts';
import type { Scenario } from '../e2e/scenario.ts';

// What a release stores outside Temporal, with what that release made of it.

/** Git's own data, and what describes only a running Lab. */
const LEFT_OUT =
  /^(repos|config\.toml|state\/(temporal|logs|tower|lab-used|lab-handover))|\/checkout\/|\.(lock|turn)\//;

export async function captureHome(home: Home, worldDir: string) {
  const files: Record<string, string> = {};
  for (const entry of await readdir(home.path(), { recursive: true, withFileTypes: true })) {
    const name = relative(home.path(), join(entry.parentPath, entry.name));
    if (entry.isFile() && !LEFT_OUT.test(name))
      files[name] = (await readFile(home.path(name), 'utf8')).replaceAll(worldDir, '/world');
  }
  await rm(home.path(), { recursive: true });
  await restoreHome(home.path(), files);
  return { files, answers: await askHome(home) };
}

export async function restoreHome(dir: string, files: Record<string, string>) {
  for (const [name, text] of Object.entries(files)) {
    await mkdir(dirname(join(dir, name)), { recursive: true });
    await writeFile(join(dir, name), text);
  }
  await writeFile(join(dir, 'config.toml'), '[temporal]\nserver = "embedded"\n');
}

/** What the commands that read say of a home whose Temporal has forgotten everything. */
export async function askHome({ gru }: Pick<Home, 'gru'>) {
  const status = JSON.parse((await gru(['status', '--all', '--json'])).stdout);
  const { id } = status.find(({ state }: { state: string }) => state === 'done');
  const log = (await gru(['logs', id, '--raw', '--lines', '1000'])).stdout.split('\n').map((line) => JSON.parse(line));
  return { status, log };
}

export async function captureGitHub(scenarios: Scenario[]) {
  const [posts, claims] = [[], []] as [object[], string[]];
  for (const { maintainer, root } of new Map(scenarios.map((scenario) => [scenario.repo, scenario])).values()) {
    const written = await Promise.all([`${root}/issues?state=all`, `${root}/issues/comments`].map(maintainer.list));
    for (const { body } of written.flat()) {
      const signature = readSignature(body ?? '');
      if (signature) posts.push({ body, signature });
    }
    for (const { object } of await maintainer.get(`${root}/git/matching-refs/gru/claims`))
      claims.push((await maintainer.get(`${root}/git/commits/${object.sha}`)).message);
  }
  return { posts, claims };
}
