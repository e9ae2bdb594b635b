import { defineConfig } from 'vitest/config';

// `npm run histories`. docs/develop/compatibility.md describes it.
export default defineConfig({
  test: {
    include: ['test/histories/record.ts'],
    testTimeout: 300_000,
    hookTimeout: 120_000,
    maxConcurrency: 6,
  },
});
