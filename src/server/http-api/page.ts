import { readFile } from 'node:fs/promises';
import type { Hono } from 'hono';

/** Maps each URL path to its built file and content type. */
export const PAGE_FILES: Record<string, [file: string, type: string]> = {
  '/': ['index.html', 'text/html; charset=utf-8'],
  '/tower.js': ['tower.js', 'text/javascript; charset=utf-8'],
  '/tower.css': ['tower.css', 'text/css; charset=utf-8'],
  '/icon.svg': ['icon.svg', 'image/svg+xml'],
};

export function servePage(app: Hono): void {
  for (const [path, [file, type]] of Object.entries(PAGE_FILES)) {
    app.get(path, async (context) =>
      context.body(await readFile(new URL(`../web-ui/${file}`, import.meta.url), 'utf8'), 200, {
        'Content-Type': type,
      }),
    );
  }
}
