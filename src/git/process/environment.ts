/** Variables that point git at another repository. They are set when Gru itself is started from a git hook. */
const REPOSITORY =
  /^GIT_(DIR|WORK_TREE|IMPLICIT_WORK_TREE|COMMON_DIR|INDEX_FILE|OBJECT_DIRECTORY|ALTERNATE_OBJECT_DIRECTORIES|NAMESPACE|PREFIX|GRAFT_FILE|SHALLOW_FILE|REPLACE_REF_BASE|QUARANTINE_PATH|CONFIG|DIFF_OPTS|\w+_PATHSPECS)$/;
/** Inline config counts as a credential because that is how CI systems pass an authorization header. */
const CREDENTIAL =
  /(^|_)(GH|GITHUB)_(\w+_)?(TOKEN|PAT|KEY|SECRET)|^GRU_\w*(TOKEN|SECRET|KEY)|^(GIT|SSH)_ASKPASS$|^GIT_CONFIG_(PARAMETERS|COUNT|KEY_\d+|VALUE_\d+)$/i;
const GITHUB_TOKEN = /\b(gh[pousr]_|github_pat_)\w{20,}/;
const NETWORK = /^GIT_(SSL_|PROXY_SSL_|HTTP_|EXEC_PATH$)/;

/** For commands in a mirror or worktree, which may run an agent's hooks, filters and drivers. */
export function localEnv(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return {
    ...pick(env, (name, value) => !REPOSITORY.test(name) && !CREDENTIAL.test(name) && !GITHUB_TOKEN.test(value)),
    // Force English, because failures are classified by git's messages.
    LANGUAGE: 'en',
    GIT_TERMINAL_PROMPT: '0',
    GIT_EDITOR: 'true',
    GIT_LFS_SKIP_PUSH: '1',
  };
}

/** For commands that carry the credential or use the signing key. They read no config file, only `config`. */
export function transferEnv(env: NodeJS.ProcessEnv, config: [string, string][]): NodeJS.ProcessEnv {
  const entries = config.flatMap(([key, value], index) => [
    [`GIT_CONFIG_KEY_${index}`, key],
    [`GIT_CONFIG_VALUE_${index}`, value],
  ]);
  return {
    ...pick(localEnv(env), (name) => !name.startsWith('GIT_') || NETWORK.test(name)),
    ...Object.fromEntries(entries),
    GIT_CONFIG_COUNT: String(config.length),
    GIT_CONFIG_GLOBAL: '/dev/null',
    GIT_CONFIG_NOSYSTEM: '1',
    GIT_TERMINAL_PROMPT: '0',
  };
}

function pick(env: NodeJS.ProcessEnv, keep: (name: string, value: string) => boolean): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(env).filter(([name, value]) => value !== undefined && keep(name, value)));
}
