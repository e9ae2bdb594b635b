import { BUILT_IN_AGENTS } from './agents.ts';
import { isTable, listKeys, listRepoKeys, nameOf, type UnknownKey } from './keys.ts';
import { findMeantLimit, findValueProblem, isNear } from './limit-names.ts';

/** A setting of `config.toml` that looks like a limit, but that Gru would not apply as its writer meant. */
export interface UnclearSetting {
  path: string[];
  /** What is wrong and what to write. */
  text: string;
  /** The name of the `[repos]` entry that holds it. */
  entry: string | undefined;
}

interface Setting {
  path: string[];
  value: unknown;
}

export function findUnclearSettings(document: Record<string, unknown>, unknown: UnknownKey[]): UnclearSetting[] {
  const settings = flatten(document, []);
  const ofKeys = settings.flatMap(({ path, value }) => {
    const isUnknown = unknown.some((key) => startsWith(path, key.path));
    const problem = isUnknown ? findKeyProblem(path) : findValueProblem(splitEntry(path).inner.join('.'), value);
    return problem ? [{ path, problem }] : [];
  });
  return [...ofKeys, ...findMisspeltAgents(settings)].map(({ path, problem }) => ({
    path,
    text: `\`${nameOf(path)}\` ${problem}.`,
    entry: splitEntry(path).entry,
  }));
}

export function startsWith(path: string[], prefix: string[]): boolean {
  return prefix.every((part, index) => path[index] === part);
}

function findKeyProblem(path: string[]): string | undefined {
  const { entry, inner } = splitEntry(path);
  const meant = findMeantLimit(inner);
  if (meant === undefined) return undefined;
  if (!meant.includes('.')) return `is not a setting. Write one of the keys of \`[${meant}]\`, or remove it`;
  if (!listKeys().some(([name]) => name === meant)) return `is ignored. Only WORKFLOW.md can set \`${meant}\``;
  if (entry !== undefined && !listRepoKeys().includes(meant))
    return `is ignored, as it is a setting of the whole Lab. Move it out of [repos], to \`${meant}\``;
  const keys = meant.split('.');
  const table = nameOf([...(entry === undefined ? [] : ['repos', entry]), ...keys.slice(0, -1)]);
  return `is not a setting. Write \`${keys.at(-1)}\` under \`[${table}]\``;
}

/** A table such as `[agent.cluade]` is valid, but no agent uses it, so the real agent runs without its settings. */
function findMisspeltAgents(settings: Setting[]): { path: string[]; problem: string }[] {
  const keys = settings.flatMap(({ path }) => {
    const { inner } = splitEntry(path);
    const [table, name = '', key] = inner;
    return table === 'agent' && key ? [{ name, key, path: path.slice(0, path.length - inner.length + 2) }] : [];
  });
  const defined = keys.filter(({ key }) => ['command', 'acp', 'backend'].includes(key)).map(({ name }) => name);
  const agents = [...BUILT_IN_AGENTS, ...defined];
  const tables = new Map(keys.map((each) => [nameOf(each.path), each]));
  return [...tables.values()].flatMap(({ name, path }) => {
    const isMeant = (agent: string): boolean => isNear(name, agent) || isNear(name, `${agent}-code`);
    const meant = agents.includes(name) ? undefined : agents.find(isMeant);
    return meant ? [{ path, problem: `names no agent. Write \`[${nameOf(path.with(-1, meant))}]\`` }] : [];
  });
}

/** A misspelt `[repo."a/b"]` counts as an entry too. */
function splitEntry(path: string[]): { entry?: string; inner: string[] } {
  const [first = '', entry, ...inner] = path;
  return entry?.includes('/') && /^repo/i.test(first) ? { entry, inner } : { inner: path };
}

function flatten(value: unknown, path: string[]): Setting[] {
  if (Array.isArray(value) && value.some(isTable)) return value.flatMap((item) => flatten(item, path));
  if (!isTable(value)) return [{ path, value }];
  return Object.entries(value).flatMap(([key, inner]) => flatten(inner, [...path, key]));
}
