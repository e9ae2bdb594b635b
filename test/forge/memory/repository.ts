import { ALL_LABELS, type Label, USUAL_LABELS } from '../../../src/domain/issue/labels.ts';
import type { RepositoryAccess } from '../../../src/forge/types.ts';
import { LABEL_NAMES, REPO, type Store, TOKEN, WEB_URL } from './store.ts';

/** It has no branch rules, and git cannot reach it. */
export function createRepository(store: Store): RepositoryAccess {
  const labels = new Set<Label>();
  const choreMarks = new Map<string, string>();
  const lastMerges = new Map<string, string>();
  const filesOf = (branch: string) => (store.branches.has(branch) ? store.files(store.head(branch)) : undefined);

  function ensureLabels(wanted: Label[]): Label[] {
    const missing = wanted.filter((label) => !labels.has(label));
    for (const label of missing) labels.add(label);
    return missing;
  }

  return {
    get: async () => ({
      ...{ id: 1, repo: REPO, defaultBranch: 'trunk', archived: false, canPush: true },
      methods: ['squash', 'merge', 'rebase'],
      squashBodyFrom: 'nothing',
    }),
    isEmpty: async () => false,
    branch: async (name) => filesOf(name) && { head: store.head(name), requiredChecks: [], isProtected: false },
    branchUrl: (name) => `${WEB_URL}/-/tree/${name}`,
    nameRules: async () => [],
    requiresSignatures: async () => false,
    async listRoot(branch) {
      const files = filesOf(branch);
      return (
        files && { names: [...new Set(Object.keys(files).map((path) => path.replace(/\/.*/, '')))], isComplete: true }
      );
    },
    async readFile(branch, path) {
      const text = filesOf(branch)?.[path];
      return text === undefined ? undefined : Buffer.from(text);
    },
    gitRemote: () => ({
      url: `${WEB_URL}.git`,
      host: { name: REPO.host, gitUrl: `https://${REPO.host}` },
      token: async () => TOKEN,
      forgetToken: async () => {},
    }),
    ensureLabels: async (wanted = USUAL_LABELS) => ensureLabels(wanted),
    syncLabels: async () => ensureLabels(ALL_LABELS).map((label) => LABEL_NAMES[label]),
    choreMark: async (chore) => choreMarks.get(chore),
    lastMerge: async (base) => lastMerges.get(base),
    setLastMerge: async (base, sha) => store.reply(void lastMerges.set(base, sha)),
    contains: async (commit, ancestor) => store.history(store.branches.get(commit) ?? commit).includes(ancestor),
    setChoreMark: async (chore, sha) => void choreMarks.set(chore, sha),
  };
}
