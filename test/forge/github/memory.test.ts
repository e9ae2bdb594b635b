import { expect, it, vi } from 'vitest';
import { createCache } from '../../../src/forge/github/http/cache.ts';

it('keeps an answer for as long as that answer calls for', async () => {
  const { remember } = createCache();
  const find = vi.fn().mockResolvedValueOnce('not yet').mockResolvedValue('there');
  const ask = () => remember('key', (answer) => (answer === 'there' ? 3_600_000 : 1), find);
  await expect.poll(ask).toBe('there');
  await ask();
  expect(find).toHaveBeenCalledTimes(2);
});
