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
} as const;

/** What a label means to Gru. Only the GitHub adapter deals in names. */
export type Label = keyof typeof LABELS;

export const ALL_LABELS = Object.keys(LABELS) as Label[];

/** An issue carries one of these at a time. */
export const STAGE_LABELS: Label[] = ['todo', 'inProgress', 'done', 'failed', 'blocked'];

export interface LabelChange {
  add: Label[];
  remove: Label[];
}

export function moveToStage(stage: Label | undefined): LabelChange {
  return { add: stage ? [stage] : [], remove: STAGE_LABELS.filter((label) => label !== stage) };
}

/** GitHub ignores letter case in label names. */
export function labelOf(name: string): Label | undefined {
  return ALL_LABELS.find((label) => LABELS[label].name === name.toLowerCase());
}

export function labelsOf(names: string[]): Label[] {
  return names.flatMap((name) => labelOf(name) ?? []);
}
