import type { Label } from '../../domain/issue/labels.ts';
import type { Conversation, Labelling } from '../../tracker/types.ts';
import type { Forge } from '../types.ts';

/** Who put the label on, if they have write access. People with the triage role, and issue templates, can label too. */
export async function trustedLabelling(forge: Forge, on: Conversation, label: Label): Promise<Labelling | undefined> {
  const labelling = await on.whoLabelled(label);
  return labelling && (await forge.account.canWrite(labelling.by)) ? labelling : undefined;
}

/** Puts a label on in Gru's own name. Adding one that is already there would keep the name of whoever put it on. */
export async function relabel(on: Conversation, label: Label): Promise<void> {
  await on.changeLabels({ add: [], remove: [label] });
  await on.changeLabels({ add: [label], remove: [] });
}
