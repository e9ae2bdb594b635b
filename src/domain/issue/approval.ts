/** Identifies one version of an issue's text in workflow history, without the body. */
export interface TextVersion {
  fingerprint: string;
  /** With hidden text removed. */
  title: string;
}

/** An edit of an issue, or the addition of a label. */
export interface EditEvent {
  /** Undefined for a deleted account. */
  by: string | undefined;
  byWriter: boolean;
  /** Epoch milliseconds. GitHub gives only whole seconds. */
  at: number;
}

/** Who last added the label, and who last changed each part of the text. */
export interface EditHistory {
  label: EditEvent | undefined;
  title: EditEvent | undefined;
  body: EditEvent | undefined;
}

/** Why the label does not count as a writer's approval of the current text. Undefined if it does. */
export function whyUnapproved({ label, title, body }: EditHistory, name: string): string | undefined {
  const remedy = 'someone with write access has to read the issue, take the label off and put it on again';
  if (!label) return `GitHub does not show who put ${name} on; ${remedy}`;
  if (!label.byWriter) return `Labelled ${name} by ${nameOf(label)}, who has no write access; ${remedy}`;
  // If the label and the edit are in the same second, their order is unknown, so assume that the edit came later.
  const edit = [title, body].find((event) => event && !event.byWriter && event.at >= label.at);
  return edit && `Edited by ${nameOf(edit)} after it was labelled ${name}; ${remedy}`;
}

/**
 * The user without write access who caused the difference between two fingerprints, if any. A writer's edit approves
 * only the part that they edited.
 */
export function untrustedEditor(history: EditHistory, approved: string, current: string): string | undefined {
  const [before, now] = [approved.split('.'), current.split('.')];
  const changes = [history.title, history.body].filter((_, part) => before[part] !== now[part]);
  return changes.filter((event) => !event?.byWriter).map(nameOf)[0];
}

function nameOf(event: EditEvent | undefined): string {
  return event?.by ?? 'an unknown account';
}
