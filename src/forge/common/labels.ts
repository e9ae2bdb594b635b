import type { Label } from '../../domain/issue/labels.ts';
import type { Conversation, Labelling } from '../../tracker/types.ts';
import type { Forge } from '../types.ts';

/**
 * Who added the label, if they have write access. People with the triage role, and issue templates, can add labels too.
 */
export async function trustedLabelling(forge: Forge, on: Conversation, label: Label): Promise<Labelling | undefined> {
  const labelling = await on.whoLabelled(label);
  return labelling && (await forge.account.canWrite(labelling.by)) ? labelling : undefined;
}

/**
 * Adds a label in Gru's own name. It removes the label first, because adding an existing one does not change its
 * author.
 */
export async function relabel(on: Conversation, label: Label): Promise<void> {
  await on.changeLabels({ add: [], remove: [label] });
  await on.changeLabels({ add: [label], remove: [] });
}
