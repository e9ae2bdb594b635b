import { holdsCredential, holdsSecret } from '../domain/secrets/redact.ts';
import { GITHUB_CREDENTIAL, isWithheld } from '../domain/secrets/variables.ts';

export type Environment = Record<string, string | undefined>;

export interface EnvironmentParts {
  inherited: Environment;
  /** Later layers override earlier ones. They may set any variable, unless its value contains one of `secrets`. */
  added: (Environment | undefined)[];
  /** Gru's own credentials. */
  secrets: string[];
  /** A config folder for `gh` that contains no login. */
  ghConfigDir: string;
}

/** Set when Gru is started from a git hook or alias; they would point the agent's git at another repository. */
const GIT_LOCATION = /^GIT_(?:DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|OBJECT_DIRECTORY|PREFIX|CONFIG_PARAMETERS)$/;

const GIT_SETTING = /^GIT_CONFIG_(?:COUNT|KEY_\d+|VALUE_\d+)$/;
const GIT_LOGIN_KEY = /^credential\.|\.extraheader$/i;

/** The user's environment without GitHub or Temporal credentials, plus the variables that were added explicitly. */
export function agentEnvironment({ inherited, added, secrets, ghConfigDir }: EnvironmentParts): Record<string, string> {
  const tokens = Object.entries(inherited).flatMap(([name, value]) => (GITHUB_CREDENTIAL.test(name) && value) || []);
  const isClean = (text: string): boolean => !holdsCredential(text, [...secrets, ...tokens]);
  const isNotOwn = (text: string): boolean => !holdsSecret(text, secrets);
  const variables = [
    ...variablesIn(inherited).filter(
      ([name, value]) => !isWithheld(name) && !GIT_LOCATION.test(name) && isClean(value),
    ),
    ...added.flatMap((layer) => variablesIn(layer ?? {})).filter(([, value]) => isNotOwn(value)),
  ];
  const settings = [
    ...gitSettingsIn(inherited).filter((setting) => setting.every(isClean)),
    ...added.flatMap((layer) => gitSettingsIn(layer ?? {})).filter((setting) => setting.every(isNotOwn)),
  ].filter(([key]) => !GIT_LOGIN_KEY.test(key));
  return {
    ...Object.fromEntries(variables),
    // An empty helper makes git forget every helper configured before it.
    ...gitSettingsAsVariables([...settings, ['credential.helper', ''], ['core.askPass', '']]),
    GH_CONFIG_DIR: ghConfigDir,
    GIT_TERMINAL_PROMPT: '0',
  };
}

/** One warning for each variable of `agent.NAME.env` that the agent does not get. The warnings contain no values. */
export function describeWithheld(agent: { name: string; env?: Environment }, secrets: string[]): string[] {
  return Object.entries(agent.env ?? {}).flatMap(([name, value = '']) => {
    const withheld = `${name} in agent.${agent.name}.env is withheld from the agent`;
    if (holdsSecret(value, secrets)) {
      return `${withheld}, because it holds a credential of Gru's own. Give it a separate token that can only read packages.`;
    }
    return GIT_SETTING.test(name) && GIT_LOGIN_KEY.test(value)
      ? `${withheld}, because it would log git in. Use a url.*.insteadOf setting with a separate token.`
      : [];
  });
}

function variablesIn(env: Environment): [string, string][] {
  return Object.entries(env).filter(
    (entry): entry is [string, string] => entry[1] !== undefined && !GIT_SETTING.test(entry[0]),
  );
}

/** Reads the GIT_CONFIG_KEY_n list so that it can be filtered and renumbered. Git refuses to run if it has a gap. */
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
