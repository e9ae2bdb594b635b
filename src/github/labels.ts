import { z } from 'zod';
import { ALL_LABELS, LABELS, type Label, type LabelChange, labelOf } from '../domain/labels.ts';
import { tolerate } from './errors.ts';
import type { RepoApi } from './index.ts';

const label = z.object({ name: z.string() });
const labels = z.array(label);
const events = z.array(
  z.object({ event: z.string(), actor: z.object({ login: z.string() }).nullable(), label: label.optional() }),
);

/** Adding an unknown label would create it too, but grey and without its description. */
export function ensureLabels(api: RepoApi): Promise<void> {
  return api.remember('labels', 3_600_000, async () => {
    const present = (await api.list(`${api.root}/labels`, labels)).map(({ name }) => labelOf(name));
    for (const missing of ALL_LABELS.filter((wanted) => !present.includes(wanted))) {
      await tolerate([422], api.write('POST', `${api.root}/labels`, LABELS[missing], label));
    }
  });
}

/** Adds before it removes, so that an issue is never without a label in between. */
export async function changeLabels(api: RepoApi, number: number, { add, remove }: LabelChange): Promise<void> {
  const path = `${api.root}/issues/${number}/labels`;
  if (add.length > 0) await api.write('POST', path, { labels: add.map((key) => LABELS[key].name) }, labels);
  if (remove.length === 0) return;
  for (const { name } of await api.list(path, labels)) {
    const meaning = labelOf(name);
    if (meaning && remove.includes(meaning)) await removeLabel(api, number, name);
  }
}

/** Who put the label on last. People with the triage role, and issue templates, can label without write access. */
export async function labellerOf(api: RepoApi, number: number, wanted: Label): Promise<string | undefined> {
  const all = await api.list(`${api.root}/issues/${number}/events`, events);
  return all.findLast((item) => item.event === 'labeled' && labelOf(item.label?.name ?? '') === wanted)?.actor?.login;
}

/** For the label that queues an issue, when that is not one of Gru's own. `present` are the labels. */
export async function removeLabelNamed(api: RepoApi, number: number, present: string[], wanted: string): Promise<void> {
  const name = present.find((each) => each.toLowerCase() === wanted.toLowerCase() && !labelOf(each));
  if (name) await removeLabel(api, number, name);
}

async function removeLabel(api: RepoApi, number: number, name: string): Promise<void> {
  await tolerate(
    [404],
    api.write('DELETE', `${api.root}/issues/${number}/labels/${encodeURIComponent(name)}`, undefined, z.unknown()),
  );
}
