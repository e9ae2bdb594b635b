import { expect, test } from 'vitest';
import { redact, secretsIn } from '../../src/domain/secrets/redact.ts';

const body = 'a1B2'.repeat(10);
const keyLine = (edge: string) => `-----${edge} RSA PRIVATE KEY-----`;

test.each([
  `ghp_${body}`,
  `github_pat_${body}_${body}`,
  `sk-ant-api03-${body}`,
  `sk-proj-${body}`,
  `AKIA${'A1'.repeat(8)}`,
  `xoxb-123-${body}`,
  `${keyLine('BEGIN')}\nProc-Type: 4,ENCRYPTED\n${body}\n${keyLine('END')}`,
  `${keyLine('BEGIN')}\n${body}`,
])('removes %s', (secret) => {
  expect(redact(`before ${secret}, after`, [])).toBe('before [redacted], after');
});

test('keeps what labels a secret, and ordinary text', () => {
  expect(redact('https://me:pw@host.test/a', [])).toBe('https://me:[redacted]@host.test/a');
  expect(redact(`AWS_SECRET_ACCESS_KEY=${body}`, [])).toBe('AWS_SECRET_ACCESS_KEY=[redacted]');
  const plain = 'risk-assessment-for-the-whole-project http://localhost:80/a@b git@host.test:a/b';
  expect(redact(plain, ['', 'a'])).toBe(plain);
});

test('removes known values whole, whatever characters they hold', () => {
  expect(redact('a.b$&c(1 a.b$&c', ['a.b$&c', 'a.b$&c(1'])).toBe('[redacted] [redacted]');
});

test('tells secrets in an environment from settings', () => {
  const settings = { MAX_TOKENS: '12800000', KEY_FILE: '/etc/key.pem', TOKEN_MODE: 'disabled', EDITOR: 'emacs-29.1' };
  expect(secretsIn({ ...settings, NPM_TOKEN: body, DB_PASSWORD: 'hunter2!x' })).toEqual([body, 'hunter2!x']);
});
