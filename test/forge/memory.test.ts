import { expect, it } from 'vitest';
import { CLAUSES } from './conformance/clauses.ts';
import { openScratch } from './conformance/scratch.ts';
import { TRUST_CLAUSES } from './conformance/trust.ts';
import { createMemoryDriver } from './memory/driver.ts';

// Each clause gets a new forge, so its first issue and its first pull request are both number 1.
for (const [name, check] of Object.entries({ ...CLAUSES, ...TRUST_CLAUSES }))
  it(name, () => check(openScratch(createMemoryDriver())));

it('differs from GitHub where the interface allows', async () => {
  const { forge, writer, issue, openPull } = openScratch(createMemoryDriver());
  const [key, { pr }] = [await issue(), await openPull()];
  expect([key, pr, forge.repo.owner, forge.mergeQueue]).toEqual(['1', 1, 'acme/retail', undefined]);
  const ids: string[] = [];
  while (ids.length < 5) ids.push((await writer.comment({ kind: 'issue', key }, 'Hello.')).id);
  expect(ids).not.toEqual(ids.toSorted());
});
