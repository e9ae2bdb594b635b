import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { expect, it, onTestFinished } from 'vitest';

const DEPCRUISE = fileURLToPath(new URL('tools/node_modules/.bin/depcruise', import.meta.url));
const RULES = fileURLToPath(new URL('../.dependency-cruiser.mjs', import.meta.url));

const SOURCE = {
  'net/a.ts': "import type { B } from './b.ts';",
  'net/b.ts': "import type { A } from './a.ts';",
  'activities/index.ts': '',
  'operations/session.ts': '',
  'lab/upward.ts': "import type { Session } from '../operations/session.ts';",
  'workflows/allowed.ts': "import type { Activities } from '../activities/index.ts';",
  'workflows/value.ts': "import { createActivities } from '../activities/index.ts';",
  'web-ui/page.tsx': "export const page = <b>{import('node:fs')}</b>;",
};

// Without a TypeScript version that it supports, dependency-cruiser skips TypeScript files and lint would pass.
it('finds cycles and upward imports, including type-only and dynamic ones', async () => {
  const dir = mkdtempSync(join(tmpdir(), 'gru-imports-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  for (const [name, code] of Object.entries(SOURCE)) {
    mkdirSync(dirname(join(dir, 'src', name)), { recursive: true });
    writeFileSync(join(dir, 'src', name), code);
  }

  const { failed, all } = await execa(process.execPath, [DEPCRUISE, '--config', RULES, 'src'], {
    cwd: dir,
    env: { NO_COLOR: '1', FORCE_COLOR: '0' },
    all: true,
    reject: false,
  });
  expect(failed).toBe(true);
  expect(all.match(/(?<=error )\S+: \S+/g)?.sort(), all).toEqual([
    'lab-imports-downward: src/lab/upward.ts',
    'no-cycles: src/net/a.ts',
    'web-ui-runs-in-a-browser: src/web-ui/page.tsx',
    'workflows-import-activity-types-only: src/workflows/value.ts',
  ]);
});
