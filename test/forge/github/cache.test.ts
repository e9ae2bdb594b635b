import { expect, it, vi } from 'vitest';
import { createCache } from '../../../src/forge/github/http/cache.ts';

it('caches a value for the TTL that is computed from it', async () => {
  const { remember } = createCache();
  const find = vi.fn().mockResolvedValueOnce('not yet').mockResolvedValue('there');
  const ask = () => remember('key', (answer) => (answer === 'there' ? 3_600_000 : 1), find);
  await expect.poll(ask).toBe('there');
  await ask();
  expect(find).toHaveBeenCalledTimes(2);
});
