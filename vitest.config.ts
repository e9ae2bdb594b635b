import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['**/node_modules/**'],
    // Tests wait for conditions; these limits only end a test that hangs.
    testTimeout: 180_000,
    hookTimeout: 120_000,
    // Much of an end-to-end test is waiting, so two cores have room for three files.
    maxWorkers: 3,
  },
});
