import { sep } from 'node:path';

/** The access to a path and everything below it, unless a deeper rule overrides it. The path contains no symlink. */
export interface Rule {
  path: string;
  access: 'write' | 'read' | 'none';
  isFolder: boolean;
}

/** What one process may do, in terms that both bubblewrap and Seatbelt can express. */
export interface SandboxPolicy {
  /** If true, paths without a rule are read-only and the process has no direct network access. */
  strict: boolean;
  /** In the order of `arrange`. */
  rules: Rule[];
}

const RANK = { read: 0, write: 1, none: 2 };

/** Sorts outer paths first, so that a later rule wins. For the same path, `none` beats `write`, which beats `read`. */
export function arrange(rules: Rule[]): Rule[] {
  const sorted = rules.toSorted((a, b) => a.path.length - b.path.length || RANK[a.access] - RANK[b.access]);
  const kept: Rule[] = [];
  for (const rule of new Map(sorted.map((each) => [each.path, each])).values()) {
    if (rule.access !== 'none' || ruleFor(kept, rule.path)?.access !== 'none') kept.push(rule);
  }
  return kept;
}

export function ruleFor(arranged: Rule[], path: string): Rule | undefined {
  return arranged.findLast((rule) => isWithin(path, rule.path));
}

export function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
}
