import { z } from 'zod';
import {
  ALL_LABELS,
  LABELS,
  type Label,
  type LabelChange,
  labelsOf,
  USUAL_LABELS,
} from '../../../domain/issue/labels.ts';
import type { Labelling } from '../../../tracker/types.ts';
import { ACTOR, actor, canWrite, loginOf } from '../auth/permissions.ts';
import { tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';

const label = z.object({ name: z.string(), color: z.string().nullish(), description: z.string().nullish() });
const labels = z.array(label);
const events = z.array(
  z.object({
    event: z.string(),
    actor: z.object({ login: z.string() }).nullable(),
    label: z.object({ name: z.string() }).optional(),
    created_at: z.string(),
  }),
);

/** The latest label events of an issue or a pull request, as part of a GraphQL query. */
export const LABELLINGS = `labellings: timelineItems(last: 50, itemTypes: [LABELED_EVENT]) {
  nodes { ... on LabeledEvent { createdAt actor { ${ACTOR} } label { name } } } }`;
export const labellings = z.object({
  nodes: z.array(
    z.object({ createdAt: z.string(), actor, label: z.object({ name: z.string() }).nullable() }).nullable(),
  ),
});

/** A response with this many labels may be only the first page. */
const DEFAULT_PAGE_SIZE = 30;

/** Creates the missing labels. GitHub would also create a label on first use, but grey and without a description. */
export function ensureLabels(api: RepoApi, wanted = USUAL_LABELS): Promise<Label[]> {
  return api.remember(`labels ${wanted.map((each) => api.labels[each])}`, 3_600_000, () => createMissing(api, wanted));
}

/**
 * Creates the missing labels, and corrects the colour and description of Gru's own. Returns the names of the labels
 * that it changed.
 */
export async function syncLabels(api: RepoApi): Promise<string[]> {
  const touched = await createMissing(api, ALL_LABELS);
  for (const found of await api.paginate('GET /repos/{owner}/{repo}/labels', {}, labels)) {
    const [meaning] = labelsOf([found.name], api.labels);
    // A renamed label belongs to the repository's own scheme, so its colour and description stay.
    if (!meaning || api.labels[meaning] !== LABELS[meaning].name) continue;
    const { color, description } = LABELS[meaning];
    if (found.color?.toLowerCase() === color && found.description === description) continue;
    await api.request('PATCH /repos/{owner}/{repo}/labels/{name}', { name: found.name, color, description }, label);
    touched.push(meaning);
  }
  return touched.map((each) => api.labels[each]);
}

/** Adds before it removes, so that an issue is never without a label in between. */
export async function changeLabels(api: RepoApi, number: number, { add, remove }: LabelChange): Promise<void> {
  const names = add.map((key) => api.labels[key]);
  const afterAdding = await addLabels(api, number, names);
  if (remove.length === 0) return;
  const present =
    afterAdding && afterAdding.length < DEFAULT_PAGE_SIZE
      ? afterAdding
      : await api.paginate('GET /repos/{owner}/{repo}/issues/{issue_number}/labels', { issue_number: number }, labels);
  for (const { name } of present) {
    if (labelsOf([name], api.labels).some((meaning) => remove.includes(meaning)))
      await tolerate(
        [404],
        api.request(
          'DELETE /repos/{owner}/{repo}/issues/{issue_number}/labels/{name}',
          { issue_number: number, name },
          z.unknown(),
        ),
      );
  }
}

/**
 * Adds labels that a setting names. Gru's own labels are skipped, because one added by Gru's account would count as a
 * writer's approval.
 */
export async function addPlainLabels(api: RepoApi, number: number, names: string[]): Promise<void> {
  const plain = names.filter((name) => labelsOf([name.trim()], api.labels).length === 0);
  await addLabels(api, number, plain);
}

/** Who added the label most recently, and when. */
export async function labellingOf(api: RepoApi, number: number, wanted: Label): Promise<Labelling | undefined> {
  const all = await api.paginate(
    'GET /repos/{owner}/{repo}/issues/{issue_number}/events',
    { issue_number: number },
    events,
  );
  const last = all.findLast(
    (item) => item.event === 'labeled' && labelsOf([item.label?.name ?? ''], api.labels).includes(wanted),
  );
  return last?.actor ? { by: last.actor.login, at: Date.parse(last.created_at) } : undefined;
}

/** The same, if they have write access. It reads all events only if the `latest` ones do not tell. */
export async function writersLabelling(
  api: RepoApi,
  number: number,
  wanted: Label,
  latest?: z.infer<typeof labellings>,
): Promise<Labelling | undefined> {
  // An event that cannot be read may be the one that counts, so the search stops there.
  const last = latest?.nodes.findLast(
    (item) => !item?.label || labelsOf([item.label.name], api.labels).includes(wanted),
  );
  const by = last?.label && loginOf(last.actor);
  const labelling = by ? { by, at: Date.parse(last.createdAt) } : await labellingOf(api, number, wanted);
  return labelling && (await canWrite(api, labelling.by)) ? labelling : undefined;
}

/** Returns the labels that the issue has now, or undefined if there was nothing to add. */
async function addLabels(api: RepoApi, number: number, names: string[]): Promise<z.infer<typeof labels> | undefined> {
  if (names.length === 0) return undefined;
  return api.request(
    'POST /repos/{owner}/{repo}/issues/{issue_number}/labels',
    { issue_number: number, labels: names },
    labels,
  );
}

async function createMissing(api: RepoApi, wanted: Label[]): Promise<Label[]> {
  const present = labelsOf(
    (await api.paginate('GET /repos/{owner}/{repo}/labels', {}, labels)).map(({ name }) => name),
    api.labels,
  );
  const missing = wanted.filter((each) => !present.includes(each));
  for (const each of missing)
    await tolerate(
      [422],
      api.request('POST /repos/{owner}/{repo}/labels', { ...LABELS[each], name: api.labels[each] }, label),
    );
  return missing;
}
