import { holdsCredential } from '../domain/redact.ts';

export type Environment = Record<string, string | undefined>;

export interface EnvironmentParts {
  inherited: Environment;
  /** Later ones win. They may set any name, but not to a credential that Gru knows. */
  added: (Environment | undefined)[];
  secrets: string[];
  /** A folder with no login in it. */
  ghConfigDir: string;
}

const GITHUB_CREDENTIAL = /^(?:GRU_)?(?:GH|GITHUB)_(?:\w+_)?(?:TOKEN|PAT|SECRET|PRIVATE_KEY)(?:_\w+)?$/;

const WITHHELD = [
  GITHUB_CREDENTIAL,
  /^GRU_\w*(?:TOKEN|SECRET|KEY)$/,
  /ASKPASS|^SSH_AUTH_SOCK$|^VSCODE_GIT_/,
  /^(?:GRU_)?TEMPORAL_(?!VERSION_CHECK)/,
];

/** Set when Gru is started from a git hook or alias; they would point the agent's git at another repository. */
const GIT_PLACE = /^GIT_(?:DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|OBJECT_DIRECTORY|PREFIX|CONFIG_PARAMETERS)$/;

const GIT_SETTING = /^GIT_CONFIG_(?:COUNT|KEY_\d+|VALUE_\d+)$/;
const GIT_LOGIN_KEY = /^credential\.|\.extraheader$/i;

/** The user's environment, less every way in it to act on GitHub or Temporal. */
export function agentEnvironment({ inherited, added, secrets, ghConfigDir }: EnvironmentParts): Record<string, string> {
  const tokens = Object.entries(inherited).flatMap(([name, value]) => (GITHUB_CREDENTIAL.test(name) && value) || []);
  const isClean = (text: string): boolean => !holdsCredential(text, [...secrets, ...tokens]);
  const allowed = Object.entries(inherited).filter(([name]) => !isWithheld(name) && !GIT_PLACE.test(name));
  const variables = [...allowed, ...added.flatMap((layer) => Object.entries(layer ?? {}))].filter(
    (entry): entry is [string, string] => entry[1] !== undefined && !GIT_SETTING.test(entry[0]) && isClean(entry[1]),
  );
  const settings = [inherited, ...added]
    .flatMap((layer) => gitSettingsIn(layer ?? {}))
    .filter(([key, value]) => !GIT_LOGIN_KEY.test(key) && isClean(key) && isClean(value));
  return {
    ...Object.fromEntries(variables),
    // An empty helper makes git forget every helper configured before it.
    ...gitSettingsAsVariables([...settings, ['credential.helper', ''], ['core.askPass', '']]),
    GH_CONFIG_DIR: ghConfigDir,
    GIT_TERMINAL_PROMPT: '0',
  };
}

/** For a program that is not an agent but may run an agent's code. */
export function withoutCredentials(env: Record<string, string>, secrets: string[]): Record<string, string> {
  return Object.fromEntries(
    Object.entries(env).filter(([name, value]) => !isWithheld(name) && !holdsCredential(value, secrets)),
  );
}

function isWithheld(name: string): boolean {
  return WITHHELD.some((pattern) => pattern.test(name));
}

/** Git refuses to run if this numbered list has a gap, so it is taken apart and numbered anew. */
function gitSettingsIn(env: Environment): [string, string][] {
  const settings: [string, string][] = [];
  for (let index = 0; index < Number(env.GIT_CONFIG_COUNT); index++) {
    const key = env[`GIT_CONFIG_KEY_${index}`];
    if (!key) break;
    settings.push([key, env[`GIT_CONFIG_VALUE_${index}`] ?? '']);
  }
  return settings;
}

function gitSettingsAsVariables(settings: [string, string][]): Record<string, string> {
  const pairs = settings.flatMap(([key, value], index) => [
    [`GIT_CONFIG_KEY_${index}`, key],
    [`GIT_CONFIG_VALUE_${index}`, value],
  ]);
  return { ...Object.fromEntries(pairs), GIT_CONFIG_COUNT: `${settings.length}` };
}
