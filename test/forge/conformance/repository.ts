import assert from 'node:assert/strict';
import type { Clauses } from './scratch.ts';

export const REPOSITORY_CLAUSES: Clauses = {
  async 'a pushed file can be read, and a missing file or branch is undefined'({ forge, run, push, soon }) {
    const { repository } = forge;
    const [branch, path] = [`${run}/files`, `${run}.txt`];
    const head = await push(branch, path, 'one');
    await soon(async () => {
      assert.equal((await repository.branch(branch))?.head, head);
      assert.equal((await repository.readFile(branch, path))?.toString(), 'one\n');
      assert.ok((await repository.listRoot(branch))?.names.includes(path));
    });
    assert.equal(await repository.readFile(branch, `${run}.missing`), undefined);
    assert.equal(await repository.branch(`${run}/missing`), undefined);
    assert.equal(await repository.listRoot(`${run}/missing`), undefined);
  },

  async "a chore's mark is the last commit that was set"({ forge: { repository }, run, push, soon }) {
    assert.equal(await repository.choreMark(run), undefined);
    for (const text of ['one', 'two']) {
      const sha = await push(`${run}/chore`, `${run}.txt`, text);
      await repository.setChoreMark(run, sha);
      await soon(async () => assert.equal(await repository.choreMark(run), sha));
      await repository.setChoreMark(run, sha);
    }
  },

  async 'each base has its own last merge, also if one name starts with another'({ forge, run, push }) {
    const { repository } = forge;
    const bases = [run, `${run}/1`, `${run}-1`, `${run}/1/hotfix`];
    const readAll = () => Promise.all(bases.map((base) => repository.lastMerge(base)));
    const expected: (string | undefined)[] = bases.map(() => undefined);
    for (const [index, base] of [...bases.entries(), [1, `${run}/1`] as const]) {
      const sha = await push(`${run}/merged`, `${run}.txt`, `after ${expected.join(' ')}`);
      await repository.setLastMerge(base, sha);
      expected[index] = sha;
      // A merge is checked against the one before it, so this read may not lag.
      assert.deepEqual(await readAll(), expected);
      await repository.setLastMerge(base, sha);
    }
  },

  async 'a commit contains itself and its ancestors, and nothing else'({ forge: { repository }, run, push, soon }) {
    const [branch, path] = [`${run}/line`, `${run}.txt`];
    const [first, second] = [await push(branch, path, 'one'), await push(branch, path, 'two')];
    const aside = await push(`${run}/aside`, path, 'three');
    const unknown = '1'.repeat(first.length);
    const cases = [
      [second, first, true],
      [second, second, true],
      [branch, first, true],
      [first, second, false],
      [second, aside, false],
      [second, unknown, false],
      [unknown, first, false],
    ] as const;
    for (const [commit, ancestor, expected] of cases)
      await soon(async () => assert.equal(await repository.contains(commit, ancestor), expected));
  },

  async 'a result is cached, and a failure is not'({ forge, run }) {
    const read = (load: () => Promise<number>): Promise<number> => forge.cached(run, 600_000, load);
    await assert.rejects(read(() => Promise.reject(new Error('Down'))));
    assert.deepEqual([await read(async () => 1), await read(async () => 2)], [1, 1]);
  },
};
