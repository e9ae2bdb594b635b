export const LABELS = {
  todo: { name: 'gru:todo', color: '0075ca', description: 'Queued for a Minion' },
  inProgress: { name: 'gru:in-progress', color: 'fbca04', description: 'A Minion is working on this' },
  done: { name: 'gru:done', color: '0ecab9', description: 'A Minion has opened a pull request' },
  failed: { name: 'gru:failed', color: 'd73a4a', description: 'The Minion gave up; its comment says why' },
  blocked: {
    name: 'gru:blocked',
    color: 'b60205',
    description: 'The Minion needs a person; its comment says what for',
  },
  readyToMerge: { name: 'gru:ready-to-merge', color: '0e8a16', description: 'Passes the merge gate' },
  autoMerge: { name: 'gru:auto-merge', color: '5319e7', description: 'Gru may merge this once it passes the gate' },
  needsHumanReview: {
    name: 'gru:needs-human-review',
    color: 'd93f0b',
    description: 'Gru will not merge this until a person approves it',
  },
  plan: { name: 'gru:plan', color: 'c5def5', description: 'Queued for a Minion, which is to plan first' },
  planReady: { name: 'gru:plan-ready', color: 'bfd4f2', description: 'The plan waits for a go-ahead' },
  approved: { name: 'gru:approved', color: 'c2e0c6', description: 'The go-ahead for the plan as it is now' },
  adopt: { name: 'gru:adopt', color: 'd4c5f9', description: 'A Minion is to see this pull request through' },
} as const;

/** A label's meaning to Gru. Only the GitHub adapter uses label names. */
export type Label = keyof typeof LABELS;

/** A repository's name for each label. */
export type LabelNames = Record<Label, string>;

export const ALL_LABELS = Object.keys(LABELS) as Label[];

/** The labels that are always created. The others are created on first use. */
export const USUAL_LABELS = ALL_LABELS.filter((label) => !['plan', 'planReady', 'approved', 'adopt'].includes(label));

export function labelNames(renamed: Partial<LabelNames> = {}): LabelNames {
  return Object.fromEntries(ALL_LABELS.map((label) => [label, renamed[label] ?? LABELS[label].name])) as LabelNames;
}

/** The label's key under `[labels]`. */
export function labelKey(label: Label): string {
  return label.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

/** An issue carries one of these at a time. */
export const STAGE_LABELS: Label[] = ['todo', 'inProgress', 'done', 'failed', 'blocked'];

export interface LabelChange {
  add: Label[];
  remove: Label[];
}

export function moveToStage(stage: Label | undefined): LabelChange {
  return { add: stage ? [stage] : [], remove: STAGE_LABELS.filter((label) => label !== stage) };
}

/** The meanings of these label names. GitHub ignores letter case in them. */
export function labelsOf(present: string[], names: LabelNames): Label[] {
  const lowered = present.map((name) => name.toLowerCase());
  return ALL_LABELS.filter((label) => lowered.includes(names[label].toLowerCase()));
}
