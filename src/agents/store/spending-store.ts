import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import {
  dayOf,
  type IssueSpending,
  issueSpending,
  midnight,
  type SpendingTotal,
  totalOf,
} from '../../domain/budget/spending.ts';
import { fullName, type Repo, repoKey } from '../../domain/core/repo.ts';
import { readJson, writeJson } from '../../os/files.ts';

/**
 * What this Lab's agents have spent, in one file for each issue. It is kept outside Temporal, which deletes old
 * histories.
 */
export interface SpendingStore {
  open(repo: Repo, issue: number): Promise<RunSpending>;
  today(): Promise<SpendingTotal>;
}

export interface RunSpending {
  /** Change it in place, then `save`. */
  spending: IssueSpending;
  /** Today's total, including runs in progress. */
  today(): SpendingTotal;
  save(): Promise<void>;
}

export function createSpendingStore(stateDir: string): SpendingStore {
  const byFile = new Map<string, RunSpending>();
  let loaded: { day: string; done: Promise<void> } | undefined;

  function todaysTotal(): SpendingTotal {
    const day = dayOf(Date.now());
    return totalOf(
      [...byFile.values()].flatMap(({ spending }) => spending.entries.filter((entry) => entry.day === day)),
    );
  }

  function cacheSpending(file: string, spending: IssueSpending): RunSpending {
    let writing: Promise<void> = Promise.resolve();
    const write = (): Promise<void> => writeJson(file, spending);
    const cached = byFile.get(file) ?? {
      spending,
      today: todaysTotal,
      save() {
        writing = writing.then(write, write);
        return writing;
      },
    };
    byFile.set(file, cached);
    return cached;
  }

  /** Today's total needs only the issues that were worked on today. */
  function loadToday(): Promise<void> {
    const day = dayOf(Date.now());
    if (loaded?.day !== day) {
      const done = readSpending(stateDir, midnight(Date.now())).then((found) => {
        for (const [file, spending] of found) cacheSpending(file, spending);
      });
      loaded = { day, done };
      done.catch(() => {
        loaded = undefined;
      });
    }
    return loaded.done;
  }

  return {
    async open(repo, issue) {
      await loadToday();
      const file = join(folderOf(stateDir), `${encodeURIComponent(repoKey(repo))}-${issue}.json`);
      return (
        byFile.get(file) ??
        cacheSpending(
          file,
          (await readJson(file, issueSpending)) ?? { repo: fullName(repo), issue, entries: [], warned: [] },
        )
      );
    },
    today: () => loadToday().then(todaysTotal),
  };
}

/** Reads the spending files modified since `since`, keyed by file path. It writes nothing. */
export async function readSpending(stateDir: string, since: number): Promise<Map<string, IssueSpending>> {
  const found = new Map<string, IssueSpending>();
  const names = await readdir(folderOf(stateDir)).catch(() => []);
  for (const file of names.filter((name) => name.endsWith('.json')).map((name) => join(folderOf(stateDir), name))) {
    const spending = (await stat(file)).mtimeMs >= since && (await readJson(file, issueSpending));
    if (spending) found.set(file, spending);
  }
  return found;
}

function folderOf(stateDir: string): string {
  return join(stateDir, 'spending');
}
