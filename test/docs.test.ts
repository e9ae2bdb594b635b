import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import MarkdownIt from 'markdown-it';
import { expect, it } from 'vitest';

const root = join(import.meta.dirname, '..');
const markdown = new MarkdownIt();

const filesIn = (folder: string, ending: string): string[] =>
  readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith(ending));
const read = (page: string): string => readFileSync(resolve(root, page), 'utf8');

const docs = filesIn('docs', '.md').map((name) => `docs/${name}`);
const pages = ['README.md', 'CONTRIBUTING.md', ...docs];

const inlineTokensOf = (page: string) => markdown.parse(read(page), {}).flatMap(({ children }) => children ?? []);

/** The relative links and images of a page, each with the absolute path of its target. */
function linksOf(page: string): { link: string; file: string; anchor: string | undefined }[] {
  return inlineTokensOf(page)
    .flatMap((token) => token.attrGet('href') ?? token.attrGet('src') ?? [])
    .filter((link) => !/^[a-z]+:/.test(link))
    .map((link) => {
      const [path, anchor] = link.split('#');
      return { link, file: path ? resolve(root, dirname(page), path) : resolve(root, page), anchor };
    });
}

/** The anchors that GitHub makes of a page's headings. */
function anchorsOf(page: string): string[] {
  return markdown
    .parse(read(page), {})
    .filter((_, index, tokens) => tokens[index - 1]?.type === 'heading_open')
    .map(({ children }) => (children ?? []).map(({ content }) => content).join(''))
    .map((heading) =>
      heading
        .toLowerCase()
        .replace(/[^\p{L}\p{N} _-]/gu, '')
        .replaceAll(' ', '-'),
    );
}

it('links only to files and headings that exist', () => {
  const broken = pages.flatMap((page) =>
    linksOf(page)
      .filter(({ file, anchor }) => !existsSync(file) || (anchor && !anchorsOf(file).includes(anchor)))
      .map(({ link }) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});

it('names only paths of this repository that exist', () => {
  const missing = pages.flatMap((page) =>
    inlineTokensOf(page)
      .filter(({ type, content }) => type === 'code_inline' && /^(src|test|bench|scripts|docs)\/\S*$/.test(content))
      // A placeholder is written in capitals, as in `src/forge/NAME/`.
      .filter(({ content }) => !/NAME|VERSION|\*/.test(content) && !existsSync(join(root, content)))
      .map(({ content }) => `${page}: ${content}`),
  );
  expect(missing).toEqual([]);
});

it('lists every page in the index', () => {
  const listed = linksOf('docs/README.md').map(({ file }) => file);
  expect(docs.filter((page) => page !== 'docs/README.md' && !listed.includes(join(root, page)))).toEqual([]);
});

it('says what each file of the activities does', () => {
  const [, table = ''] = read('docs/develop/extending.md').split('\n## The activities\n');
  const described = [...table.matchAll(/^\| `([\w/-]+\.ts)` \|/gm)].map(([, name]) => name);
  expect(described.sort()).toEqual(filesIn('src/activities', '.ts').sort());
});

it('quotes only messages that the source has', () => {
  const source = filesIn('src', '.ts').map((name) => read(`src/${name}`));
  const quotes = [...read('docs/operate/troubleshooting.md').matchAll(/^\| `(.+?)` \|/gm)].flatMap(([, cell = '']) =>
    cell.split('`, `'),
  );
  expect(quotes).not.toEqual([]);
  const isIn = (text: string, quote: string): boolean => quote.split('…').every((part) => text.includes(part));
  expect(quotes.filter((quote) => !source.some((text) => isIn(text, quote)))).toEqual([]);
});
