import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseReference, parseRepo } from '../../src/domain/core/reference.ts';

const SEEDED = { seed: 20260115, numRuns: 500 };

const owners = fc.oneof(fc.stringMatching(/^[A-Za-z0-9][A-Za-z0-9_-]{0,12}$/), fc.constantFrom('issues', 'pull'));
const names = fc.oneof(
  fc.stringMatching(/^[A-Za-z0-9_.-]{1,12}$/).filter((name) => !/^\.\.?$|\.git$/i.test(name)),
  fc.constantFrom('issues', 'pull', '42', '.github', 'next.js'),
);
const hosts = fc.constantFrom('github.com', 'ghe.example.com', 'acme.ghe.com');
const numbers = fc.integer({ min: 1, max: 999_999_999 });
const padding = fc.constantFrom('', ' ', '\n', '\r\n', '\t');

it('reads a repository however it is spelt', () => {
  fc.assert(
    fc.property(
      hosts,
      owners,
      names,
      fc.constantFrom('', '/', '.git', '.git/'),
      padding,
      (host, owner, name, end, pad) => {
        const path = `${owner}/${name}${end}${pad}`;
        expect(parseRepo(pad + path)).toEqual({ owner, name });
        const starts = [
          `${host}/`,
          `${host}:`,
          `https://${host.toUpperCase()}/`,
          `https://me:pw@${host}:8443/`,
          `ssh://git@${host}:22/`,
          `git@${host}:`,
        ];
        for (const start of starts) expect(parseRepo(pad + start + path)).toEqual({ host, owner, name });
      },
    ),
    SEEDED,
  );
});

it('reads an issue or a pull request however it is pasted', () => {
  const endings = fc.constantFrom('', '/', '/files', '#issuecomment-9', '?w=1', '/files#diff-1', '/commits/issues/3');
  fc.assert(
    fc.property(hosts, owners, names, numbers, endings, padding, (host, owner, name, number, end, pad) => {
      expect(parseReference(`${pad}${number}${pad}`)).toEqual({ number });
      expect(parseReference(`#${number}`)).toEqual({ number });
      expect(parseReference(`${owner}/${name}#${number}`)).toEqual({ number, repo: { owner, name } });
      const repo = { host, owner, name };
      for (const [page, kind] of Object.entries({ issues: 'issue', pull: 'pull' })) {
        const address = `${host}/${owner}/${name}/${page}/${number}${end}`;
        for (const text of [address, `https://${address}${pad}`, `<https://${address}>`]) {
          expect(parseReference(text)).toEqual({ number, repo, kind });
        }
      }
    }),
    SEEDED,
  );
});

it('gives only numbers and names that are safe in a path, whatever it is given', () => {
  const pieces = fc.constantFrom(
    'acme',
    'shop',
    '/',
    '/',
    '..',
    '.',
    '.git',
    '#',
    ':',
    '@',
    '\\',
    ' ',
    '0',
    '7',
    '/issues/',
    'https://',
  );
  const texts = fc.array(pieces, { maxLength: 7 }).map((parts) => parts.join(''));
  let accepted = 0;
  fc.assert(
    fc.property(texts, (text) => {
      const reference = parseReference(text);
      if (reference) expect(reference.number).toSatisfy((number) => Number.isSafeInteger(number) && number > 0);
      const repo = reference?.repo ?? parseRepo(text);
      if (!repo) return;
      accepted += 1;
      for (const part of [repo.owner, repo.name]) expect(part).toMatch(/^(?!\.\.?$)[\w.-]+$/);
    }),
    { ...SEEDED, numRuns: 10_000 },
  );
  expect(accepted).toBeGreaterThan(20);
});

it.each([
  '',
  '0',
  '-1',
  '1.5',
  '1e3',
  '#',
  '9999999999',
  'shop#1',
  'acme/shop',
  'https://github.com/acme/shop/discussions/1',
])('takes %j for no issue', (text) => expect(parseReference(text)).toBeUndefined());
