import { z } from 'zod';
import { digest } from '../../../domain/core/digest.ts';
import { queueingLabel } from '../../../domain/queue/candidates.ts';
import type { Involvement } from '../../../tracker/types.ts';
import { ACTOR, actor, loginOf } from '../auth/permissions.ts';
import type { RepoApi } from '../index.ts';

const PULL = 'number state repository { id }';
const FRAGMENT = `fragment involvement on Issue {
  labels(first: 100) { nodes { name } }
  events: timelineItems(last: 100, itemTypes: [LABELED_EVENT, ASSIGNED_EVENT, UNASSIGNED_EVENT]) { nodes {
    __typename
    ... on LabeledEvent { id label { name } }
    ... on AssignedEvent { assignee { ... on Actor { ${ACTOR} } } }
    ... on UnassignedEvent { assignee { ... on Actor { ${ACTOR} } } } } }
  references: timelineItems(last: 100, itemTypes: [CROSS_REFERENCED_EVENT]) {
    nodes { ... on CrossReferencedEvent { source { ... on PullRequest { ${PULL} } } } } }
  closedByPullRequestsReferences(first: 20) { nodes { ${PULL} } }
}`;

/** The largest number of issues that one query can read for one point of quota. */
const BATCH = 37;

/** A node that the token may not see is null. */
function nodesOf<T>(node: z.ZodType<T>): z.ZodType<T[]> {
  return z
    .object({ nodes: z.array(node.nullable()) })
    .nullable()
    .transform((list) => list?.nodes.filter((each) => each !== null) ?? []);
}

// A reference from another issue has none of these fields.
const pull = z.object({ number: z.number(), state: z.string(), repository: z.object({ id: z.string() }) }).partial();
const label = z.object({ name: z.string() });
const issue = z.object({
  labels: nodesOf(label),
  events: nodesOf(z.object({ __typename: z.string(), id: z.string(), label, assignee: actor }).partial()),
  references: nodesOf(z.object({ source: pull.nullish() })),
  closedByPullRequestsReferences: nodesOf(pull),
});
const response = z.object({ here: z.object({ id: z.string() }), repository: z.record(z.string(), issue.nullable()) });

export async function readInvolvement(
  api: RepoApi,
  numbers: number[],
  todo: string,
): Promise<Map<string, Involvement>> {
  const found = new Map<string, Involvement>();
  for (let start = 0; start < numbers.length; start += BATCH) {
    const fields = numbers
      .slice(start, start + BATCH)
      .map((each) => `i${each}: issue(number: ${each}) { ...involvement }`);
    const query = `query($owner: String!, $name: String!) {
      here: repository(owner: $owner, name: $name) { id }
      repository(owner: $owner, name: $name) { ${fields.join(' ')} } } ${FRAGMENT}`;
    const { here, repository } = await api.graphql(query, { owner: api.repo.owner, name: api.repo.name }, response);
    for (const [alias, node] of Object.entries(repository)) {
      if (!node) continue;
      const queuedWith = queueingLabel(
        { ...api.labels, todo },
        node.labels.map(({ name }) => name),
      );
      found.set(alias.slice(1), toInvolvement(node, queuedWith, here.id));
    }
  }
  return found;
}

/** GitHub's times are whole seconds, so "after the label" is taken from the order of the events. */
function toInvolvement(node: z.infer<typeof issue>, queuedWith: string, repoId: string): Involvement {
  const { events } = node;
  const labelled = events.findLastIndex((event) => event.label?.name.toLowerCase() === queuedWith.toLowerCase());
  const assignees = new Set<string>();
  for (const { __typename, assignee } of events.slice(labelled + 1)) {
    const login = loginOf(assignee ?? null);
    if (login) assignees[__typename === 'AssignedEvent' ? 'add' : 'delete'](login);
  }
  const openHere = (each: z.infer<typeof pull> | null | undefined): number[] =>
    each?.number && each.state === 'OPEN' && each.repository?.id === repoId ? [each.number] : [];
  return {
    labelling: labelled === -1 ? undefined : digest(events[labelled]?.id),
    assignees: [...assignees],
    linkedPulls: node.closedByPullRequestsReferences.flatMap(openHere),
    referringPulls: node.references.flatMap(({ source }) => openHere(source)),
  };
}
