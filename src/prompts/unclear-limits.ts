import { z } from 'zod';
import { findMeantLimit, findValueProblem, isLimit, isNear } from '../config/limit-names.ts';
import { REPO_SETTINGS, type RepoSettings } from './limits.ts';
import { findLimitsInText, listSettings, type WrittenSetting } from './written-settings.ts';

// Finds the settings of `WORKFLOW.md` that Gru would not apply as their writer meant.

export interface SettingsReview {
  /** The settings that look like limits, each with its line, what is wrong and what to write. */
  unclear: { line: number; text: string }[];
  /** The dotted names of the other keys that seem to be meant for Gru and have no effect. */
  ignored: string[];
  /** The valid limits, and those unclear ones that are safe to apply. */
  limits: RepoSettings;
}

const REPO_KEYS = new Map<string, z.ZodType>(
  Object.entries(REPO_SETTINGS).flatMap(([table, group]) =>
    Object.entries(group.unwrap().shape).map(([key, schema]): [string, z.ZodType] => [`${table}.${key}`, schema]),
  ),
);
const HOOK_KEY = /^hooks\.(after_create|before_run|after_run|before_remove|timeout_ms)$/;
/** Symphony's keys that hold names of the user's or of Codex, which may be the same as those of limits. */
const SYMPHONY_MAPS = /^(agent\.max_concurrent_agents_by_state|codex\.(approval|turn_sandbox)_policy)\./;

export function reviewSettings(
  { yaml, body, line }: { yaml: string; body: string; line: number },
  valid: RepoSettings,
): SettingsReview {
  const review: SettingsReview = { unclear: [], ignored: [], limits: valid };
  const report = (setting: WrittenSetting, problem: string): void =>
    void review.unclear.push({ line: setting.line, text: `\`${setting.path.join('.')}\` ${problem}` });

  for (const setting of listSettings(yaml)) {
    const { path, value } = setting;
    const name = path.join('.');
    if ((path.length === 2 && HOOK_KEY.test(name)) || SYMPHONY_MAPS.test(name)) continue;
    const known = path.length === 3 && path[0] === 'gru' ? path.slice(1).join('.') : '';
    if (REPO_KEYS.has(known)) {
      const problem = value === null ? findMissingValue(known) : findValueProblem(known, value);
      if (problem) report(setting, problem);
      continue;
    }
    // An empty table sets nothing. In braces, `enabled:false` and the `000` of `1,000` are keys with no value too.
    if (value === null && path.length < 3 && !/[:=]/.test(name)) continue;
    const meant = findMeantLimit(path);
    if (meant) {
      report(setting, describeKey(meant));
      review.limits = withLimit(review.limits, meant, value);
    } else if (isForGru(path)) review.ignored.push(name);
  }

  for (const [index, setting] of findLimitsInText(body, line).entries()) {
    if (index === 0)
      report(setting, 'is outside the front matter. Put the settings at the top of the file, between two `---` lines');
    review.limits = withLimit(review.limits, findMeantLimit(setting.path) ?? '', setting.value);
  }
  return review;
}

function findMissingValue(name: string): string | undefined {
  const isList = REPO_KEYS.get(name)?.safeParse([]).success;
  return isLimit(name) && !isList ? 'has no value. Write one, or remove the key' : undefined;
}

function describeKey(meant: string): string {
  const [table, key] = meant.split('.');
  if (key === undefined) return `is not a setting. Write one of the keys of \`gru.${table}\`, or remove it`;
  if (table === 'hooks') return `is not a hook. Write \`${key}:\`, indented under a top-level \`hooks:\``;
  if (!REPO_KEYS.has(meant)) return `is ignored. Only config.toml can set \`${meant}\`, so remove it here`;
  return `is not a setting. Write \`${key}:\` indented under \`${table}:\`, and that indented under \`gru:\``;
}

function isForGru(path: string[]): boolean {
  const [first = ''] = path;
  return isNear(first, 'gru') || first === 'hooks' || REPO_KEYS.has(path.join('.'));
}

/**
 * Holding merges protects neither the budget nor the sandbox, so such a limit applies as it was probably meant. A wrong
 * guess is safe, because a repository's limits can only tighten.
 */
function withLimit(limits: RepoSettings, meant: string, value: unknown): RepoSettings {
  const [table = '', key = ''] = meant.split('.');
  if (table === 'merge' || !REPO_KEYS.has(meant)) return limits;
  const guessed: Record<string, object | undefined> =
    z.object(REPO_SETTINGS).safeParse({ [table]: { [key]: value } }).data ?? {};
  const written: Record<string, object | undefined> = limits;
  return guessed[table] ? { ...limits, [table]: { ...guessed[table], ...written[table] } } : limits;
}
