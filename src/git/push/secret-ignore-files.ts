import { createHash } from 'node:crypto';
import ignore from 'ignore';
import picomatch from 'picomatch';
import { parse as parseYaml } from 'yaml';
import { z } from 'zod';
import { type Allowance, foreignRegExp } from './secret-allowance.ts';
import { parseGitleaksConfig, parseGitleaksIgnore } from './secret-gitleaks.ts';

/** Each parser throws if its file is invalid. */
const PARSERS: Record<string, (text: string) => Allowance> = {
  '.secretlintignore': parseSecretlintIgnore,
  '.secretlintrc': (text) => secretlintAllowance(readYaml(text)),
  '.secretlintrc.json': (text) => secretlintAllowance(JSON.parse(withoutComments(text))),
  '.secretlintrc.yaml': (text) => secretlintAllowance(readYaml(text)),
  '.secretlintrc.yml': (text) => secretlintAllowance(readYaml(text)),
  '.gitleaksignore': parseGitleaksIgnore,
  '.gitleaks.toml': parseGitleaksConfig,
  '.secrets.baseline': parseBaseline,
  '.github/secret_scanning.yml': parseSecretScanning,
};

/** Combines the ignore files of the usual secret scanners. A file that cannot be parsed allows nothing. */
export async function readAllowance(read: (paths: string[]) => Promise<(Buffer | undefined)[]>): Promise<Allowance> {
  const contents = await read(Object.keys(PARSERS));
  const allowances = Object.values(PARSERS).flatMap((parse, index) => {
    const text = contents[index]
      ?.toString()
      .replace(/^\uFEFF/, '')
      .replaceAll('\r\n', '\n');
    try {
      return text ? parse(text) : [];
    } catch {
      return [];
    }
  });
  return (candidate) => allowances.some((allows) => allows(candidate));
}

function parseSecretlintIgnore(text: string): Allowance {
  const rules = ignore({ ignorecase: false, allowRelativePaths: true }).add(text);
  return ({ path }) => rules.ignores(path);
}

const secretlintRule = z.object({
  id: z.string(),
  disabled: z.boolean().default(false),
  allowMessageIds: z.array(z.string()).default([]),
  options: z.object({ allows: z.array(z.string().min(1).transform(toMatcher)).default([]) }).prefault({}),
});

const secretlintConfig = z.object({
  rules: z.array(secretlintRule.extend({ rules: z.array(secretlintRule).default([]) })),
});

function secretlintAllowance(data: unknown): Allowance {
  const entries = secretlintConfig.parse(data).rules.flatMap((entry) => [entry, ...entry.rules]);
  return ({ rule, kind, value, context }) =>
    entries.some(({ id, disabled, allowMessageIds, options }) => {
      const name = id.replace(/^(?:@secretlint\/)?(?:secretlint-rule-)?/, '');
      if (name !== rule && name !== 'preset-recommend') return false;
      return disabled || allowMessageIds.includes(kind) || options.allows.some((test) => test(value) || test(context));
    });
}

/** secretlint reads `/…/` as a regular expression, and anything else as a substring. */
function toMatcher(allowed: string): (text: string) => boolean {
  const [, source, flags = ''] = /^\/(.+)\/([gimsuy]*)$/.exec(allowed) ?? [];
  const pattern = source && new RegExp(source, flags.replace(/[gy]/g, ''));
  return (text) => (pattern ? pattern.test(text) : text.includes(allowed));
}

const pattern = z.string().min(1).transform(foreignRegExp);

const baseline = z.object({
  results: z
    .record(z.string(), z.array(z.object({ hashed_secret: z.string(), is_secret: z.boolean().nullish() })))
    .default({}),
  filters_used: z.array(z.object({ path: z.string(), pattern: z.array(pattern).default([]) })).default([]),
  /** Before version 1 of detect-secrets. */
  exclude: z.object({ files: pattern.nullish(), lines: pattern.nullish() }).default({}),
});

/** Parses a detect-secrets baseline. It allows its exclusions and its listed values, except those audited as real. */
function parseBaseline(text: string): Allowance {
  const { results, filters_used, exclude } = baseline.parse(JSON.parse(text));
  const listed = new Map(Object.entries(results));
  const excludes = (what: string, subject: string): boolean =>
    filters_used.some(
      (filter) => filter.path.endsWith(`.should_exclude_${what}`) && filter.pattern.some((each) => each.test(subject)),
    );
  return ({ path, value, line }) => {
    if (excludes('file', path) || excludes('line', line) || excludes('secret', value)) return true;
    if (exclude.files?.test(path) || exclude.lines?.test(line)) return true;
    // For a private key, detect-secrets hashes only the words of the first line.
    const hashed = /^-----(BEGIN [A-Z ]+)-----/.exec(value)?.[1] ?? value;
    const hash = createHash('sha1').update(hashed).digest('hex');
    return (listed.get(path) ?? []).some((entry) => entry.hashed_secret === hash && !entry.is_secret);
  };
}

const secretScanning = z.object({ 'paths-ignore': z.array(z.string().min(1)) });

function parseSecretScanning(text: string): Allowance {
  const globs = secretScanning.parse(readYaml(text))['paths-ignore'].map((glob) => glob.replace(/\/$/, '/**'));
  // A negated glob on its own would match nearly every file.
  const matches = picomatch(globs, { dot: true, nonegate: true });
  return ({ path }) => matches(path);
}

function readYaml(text: string): unknown {
  return parseYaml(text, { logLevel: 'error' });
}

/** Removes comments and trailing commas, which secretlint accepts in its JSON. */
function withoutComments(json: string): string {
  const uncommented = json.replace(/("(?:[^"\\]|\\.)*")|\/\/.*|\/\*[\s\S]*?\*\//g, '$1');
  return uncommented.replace(/("(?:[^"\\]|\\.)*")|,(?=\s*[\]}])/g, '$1');
}
