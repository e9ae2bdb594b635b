import { z } from 'zod';
import {
  type EditEvent,
  type EditHistory,
  type TextVersion,
  untrustedEditor,
  whyUnapproved,
} from '../../../domain/issue/approval.ts';
import type { Approval } from '../../../tracker/types.ts';
import { fingerprint, versionOf } from '../../common/issue-text.ts';
import { ACTOR, actor, canWrite, loginOf } from '../auth/permissions.ts';
import type { RepoApi } from '../index.ts';
import type { Issue } from './issues.ts';

const FRAGMENT = `fragment history on Issue {
  title body lastEditedAt editor { ${ACTOR} }
  renames: timelineItems(last: 1, itemTypes: [RENAMED_TITLE_EVENT]) {
    nodes { ... on RenamedTitleEvent { createdAt actor { ${ACTOR} } } } }
  labellings: timelineItems(last: 100, itemTypes: [LABELED_EVENT]) {
    nodes { ... on LabeledEvent { createdAt actor { ${ACTOR} } label { name } } } }
}`;

const event = z.object({ createdAt: z.string(), actor });
/** The text and its history are read in one query, so that no edit can happen between the two reads. */
const history = z
  .object({
    title: z.string(),
    body: z.string(),
    lastEditedAt: z.string().nullable(),
    editor: actor,
    renames: z.object({ nodes: z.array(event) }),
    labellings: z.object({ nodes: z.array(event.extend({ label: z.object({ name: z.string() }) })) }),
  })
  .transform((node) => ({
    text: versionOf(node),
    edit: node.lastEditedAt ? { createdAt: node.lastEditedAt, actor: node.editor } : undefined,
    rename: node.renames.nodes[0],
    labellings: node.labellings.nodes,
  }));
const response = z.object({ repository: z.record(z.string(), history.nullable()) });

type History = z.infer<typeof history>;

/** The largest number of issues that one query can read for one point of quota. */
const BATCH = 50;
const WEEK = 7 * 24 * 3_600_000;
const GONE = 'GitHub no longer shows the issue';

/** Whether a writer has approved the issue as it is now, by putting `label` on it. */
export async function readApproval(api: RepoApi, number: number, label: string): Promise<Approval> {
  return approvalOf(api, (await readHistories(api, [number])).get(number), label);
}

/** The account without write access, if any, that changed the issue's text at or after `at`. */
export async function strangerSince(api: RepoApi, number: number, at: number): Promise<string | undefined> {
  const found = (await readHistories(api, [number])).get(number);
  const { title, body } = found ? await toEditHistory(api, found) : {};
  const edit = [title, body].find((change) => change && !change.byWriter && change.at >= at);
  return edit && (edit.by ?? 'an unknown account');
}

/**
 * For each issue, in order, why it is not approved. The history is cached for each version of an issue, but the
 * permissions are not cached with it.
 */
export async function readRefusals(
  api: RepoApi,
  issues: Issue[],
  labelOf: (issue: Issue) => string,
): Promise<(string | undefined)[]> {
  const unknown: number[] = [];
  let reading: Promise<Map<number, History>> | undefined;
  async function readInBatch(number: number): Promise<History | undefined> {
    unknown.push(number);
    reading ??= Promise.resolve().then(() => readHistories(api, unknown));
    return (await reading).get(number);
  }
  const histories = await Promise.all(
    issues.map((issue) => {
      const key = `history ${issue.number} ${issue.updatedAt} ${issue.labels} ${fingerprint(issue)}`;
      // An issue's timeline can lag behind its labels. So a history without the label event is cached only for as long
      // as the issue has been unchanged.
      const ttl = (found: History | undefined): number =>
        found && lastLabelling(found.labellings, labelOf(issue))
          ? WEEK
          : Math.max(Date.now() - Date.parse(issue.updatedAt), 1000);
      return api.remember(key, ttl, () => readInBatch(issue.number));
    }),
  );
  const refusals: (string | undefined)[] = [];
  for (const [index, issue] of issues.entries())
    refusals.push((await approvalOf(api, histories[index], labelOf(issue))).refusal);
  return refusals;
}

/** Returns the issue's text if it differs from the approved text. `stranger` is who changed it, unless a writer did. */
export async function readEdit(
  api: RepoApi,
  number: number,
  approved: string,
): Promise<{ text: TextVersion; stranger: string | undefined } | undefined> {
  const found = (await readHistories(api, [number])).get(number);
  if (!found || found.text.fingerprint === approved) return undefined;
  return {
    text: found.text,
    stranger: untrustedEditor(await toEditHistory(api, found), approved, found.text.fingerprint),
  };
}

async function approvalOf(api: RepoApi, found: History | undefined, label: string): Promise<Approval> {
  if (!found) return { refusal: GONE };
  const editHistory = await toEditHistory(api, found, label);
  const refusal = whyUnapproved(editHistory, label);
  return refusal === undefined ? { text: found.text, labeller: editHistory.label?.by } : { refusal };
}

async function toEditHistory(api: RepoApi, { edit, rename, labellings }: History, name?: string): Promise<EditHistory> {
  async function toEditEvent(done: z.infer<typeof event> | undefined): Promise<EditEvent | undefined> {
    if (!done) return undefined;
    const by = loginOf(done.actor);
    return { by, byWriter: by !== undefined && (await canWrite(api, by)), at: Date.parse(done.createdAt) };
  }
  const labelling = lastLabelling(labellings, name);
  return { label: await toEditEvent(labelling), title: await toEditEvent(rename), body: await toEditEvent(edit) };
}

function lastLabelling(labellings: History['labellings'], name: string | undefined): z.infer<typeof event> | undefined {
  return labellings.findLast(({ label }) => label.name.toLowerCase() === name?.toLowerCase());
}

async function readHistories(api: RepoApi, numbers: number[]): Promise<Map<number, History>> {
  const found = new Map<number, History>();
  for (let start = 0; start < numbers.length; start += BATCH) {
    const batch = numbers.slice(start, start + BATCH);
    const fields = batch.map((number) => `i${number}: issue(number: ${number}) { ...history }`).join(' ');
    const query = `query($owner: String!, $name: String!) { repository(owner: $owner, name: $name) { ${fields} } } ${FRAGMENT}`;
    const { repository } = await api.graphql(query, { owner: api.repo.owner, name: api.repo.name }, response);
    for (const number of batch) {
      const node = repository[`i${number}`];
      if (node) found.set(number, node);
    }
  }
  return found;
}
