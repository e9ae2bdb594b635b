import { expect, it } from 'vitest';
import {
  leavesSquashToForge,
  type SquashFacts,
  type SquashMessage,
  squashMessage,
} from '../../../src/domain/conventions/squash.ts';

const ANN = 'Ann <ann@example.test>';
const PLAIN: SquashFacts = { prefix: undefined, hasOwnTitle: false, bodyFrom: 'commits' };
const PULL = { number: 7, title: 'fix: a', body: 'Bumps @\u200Bacme/cart.' };

it.each<[Partial<SquashFacts>, SquashMessage]>([
  [{}, {}],
  [{ style: 'conventional' }, { subject: 'fix: a (#7)' }],
  [{ hasOwnTitle: true }, { subject: 'fix: a (#7)' }],
  [{ prefix: 'SHOP-1 ' }, { subject: 'SHOP-1 fix: a (#7)' }],
  [{ prefix: 'chore: ' }, { subject: 'fix: a (#7)' }],
  [{ signOffAs: ANN }, {}],
  [{ signOffAs: ANN, bodyFrom: 'nothing' }, { body: `Signed-off-by: ${ANN}` }],
  [{ bodyFrom: 'description' }, { body: 'Bumps @acme/cart.' }],
])('words the squash commit for %j', (facts, expected) => {
  expect(squashMessage(PULL, { ...PLAIN, ...facts })).toEqual(expected);
});

it.each<[Partial<SquashFacts>, boolean]>([
  [{}, true],
  [{ style: 'custom' }, false],
  [{ signOffAs: ANN }, false],
  [{ bodyFrom: 'description' }, false],
])('leaves it to the forge for %j: %s', (facts, expected) => {
  expect(leavesSquashToForge({ ...PLAIN, ...facts })).toBe(expected);
});
