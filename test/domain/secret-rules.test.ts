import { extname } from 'node:path';
import { lintSource } from '@secretlint/core';
import { creator, rules } from '@secretlint/secretlint-rule-preset-recommend';
import { expect, test } from 'vitest';
import { redact } from '../../src/domain/secrets/redact.ts';
import { matchSecrets } from '../../src/domain/secrets/rules.ts';
import { HARMLESS, noise, PRESET_SAMPLES, SECRET_SAMPLES } from './secret-samples.ts';

test.each(SECRET_SAMPLES)('finds and redacts sample %#', ({ text, secret }) => {
  const found = matchSecrets(text).filter(({ isCertain }) => isCertain);
  expect(found.map(({ start, end }) => text.slice(start, end))).toEqual([secret]);
  expect(redact(text, [])).toBe(text.replace(secret, '[redacted]'));
});

test('redacts inside a JSON log record, and leaves it valid', () => {
  for (const { text, secret } of SECRET_SAMPLES.filter(({ text }) => !/\\n|\n +value/.test(text))) {
    const record = redact(JSON.stringify({ msg: `said:\n${text}\nmore` }), []);
    expect(JSON.parse(record).msg).toBe(`said:\n${text.replace(secret, '[redacted]')}\nmore`);
  }
});

test('a second redaction changes nothing', () => {
  const once = redact(SECRET_SAMPLES.map(({ text }) => text).join('\n\n'), []);
  expect(matchSecrets(once)).toEqual([]);
});

test.each(HARMLESS)('leaves %s', (text) => {
  expect(matchSecrets(text)).toEqual([]);
  expect(redact(text, [])).toBe(text);
});

test('has a sample for every rule of secretlint’s preset, and calls it by the same name', async () => {
  const seen = new Set<string>();
  for (const { text, path } of PRESET_SAMPLES) {
    const { messages } = await lintSource({
      source: { content: text, filePath: path, ext: extname(path), contentType: 'text' },
      options: { config: { rules: [{ id: creator.meta.id, rule: creator }] }, noPhysicFilePath: true },
    });
    const [ours] = matchSecrets(text);
    expect(messages.map(({ ruleId, messageId }) => `${ruleId} ${messageId}`)).toContain(
      `@secretlint/secretlint-rule-${ours?.rule} ${ours?.kind}`,
    );
    for (const { ruleId } of messages) seen.add(ruleId);
  }
  const scanners = rules.map(({ meta }) => meta.id).filter((id) => !id.endsWith('filter-comments'));
  expect([...seen].sort()).toEqual(scanners.sort());
});

test('misses few generated keys', () => {
  const keys = Array.from({ length: 2000 }, (_, seed) => noise(32, `${seed}`));
  expect(keys.filter((key) => matchSecrets(`api_key = "${key}"`).length === 0).length).toBeLessThan(10);
});

/** Quadratic time would take minutes here, and so run into the test's limit. */
test.each([
  'token=',
  'token="',
  'key',
  'password: a',
  '://a:',
  '://a:b@',
  'a',
  ' ',
  'sk-',
  'ghp_',
  'SG.',
  '_authToken=',
  'xoxb-',
  '-----BEGIN PRIVATE KEY-----',
])('gets through a huge line of %j', (piece) => {
  const line = piece.repeat(500_000 / piece.length);
  for (const start of ['', 'token=', 'token="', '_authToken=']) expect(redact(`${start}${line}(`, [])).toBeTruthy();
});
