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

  async 'a result is cached, and a failure is not'({ forge, run }) {
    const read = (load: () => Promise<number>): Promise<number> => forge.cached(run, 600_000, load);
    await assert.rejects(read(() => Promise.reject(new Error('Down'))));
    assert.deepEqual([await read(async () => 1), await read(async () => 2)], [1, 1]);
  },
};
