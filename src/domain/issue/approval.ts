/** One version of an issue's text, as far as a workflow's history holds it. */
export interface TextVersion {
  fingerprint: string;
  /** With nothing hidden left in it. */
  title: string;
}

/** Something that was done to an issue. */
export interface EditEvent {
  /** Undefined for a deleted account. */
  by: string | undefined;
  byWriter: boolean;
  /** Epoch milliseconds, of which GitHub gives whole seconds. */
  at: number;
}

/** Who last put the label on, and who last changed each part of the text. */
export interface EditHistory {
  label: EditEvent | undefined;
  title: EditEvent | undefined;
  body: EditEvent | undefined;
}

/** Why the label does not stand for a writer's approval of the text as it is now. */
export function whyUnapproved({ label, title, body }: EditHistory, name: string): string | undefined {
  const remedy = 'someone with write access has to read the issue, take the label off and put it on again';
  if (!label) return `GitHub does not show who put ${name} on; ${remedy}`;
  if (!label.byWriter) return `Labelled ${name} by ${nameOf(label)}, who has no write access; ${remedy}`;
  // Within one second the order is unknown, and so the edit may be the later.
  const edit = [title, body].find((deed) => deed && !deed.byWriter && deed.at >= label.at);
  return edit && `Edited by ${nameOf(edit)} after it was labelled ${name}; ${remedy}`;
}

/** Who, without write access, is behind a difference between two fingerprints. A writer vouches only for the part that they edited. */
export function strangerBehind(provenance: EditHistory, approved: string, current: string): string | undefined {
  const [before, now] = [approved.split('.'), current.split('.')];
  const changes = [provenance.title, provenance.body].filter((_, part) => before[part] !== now[part]);
  return changes.filter((deed) => !deed?.byWriter).map(nameOf)[0];
}

function nameOf(deed: EditEvent | undefined): string {
  return deed?.by ?? 'an unknown account';
}
