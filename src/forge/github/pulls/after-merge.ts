import { z } from 'zod';
import { labelsOf } from '../../../domain/issue/labels.ts';
import { readSignature } from '../../../domain/posts/marker.ts';
import type { AfterMerge } from '../../records.ts';
import { ACTOR, actor, loginOf } from '../auth/permissions.ts';
import type { RepoApi } from '../index.ts';
import { ownKeys } from '../issues/comments.ts';
import { isPullOnly } from '../polling/fingerprints.ts';

const COMMENTS = `comments(first: 100) { pageInfo { hasNextPage } nodes { body author { ${ACTOR} } } }`;
const QUERY = `query($owner: String!, $name: String!, $issue: Int!, $pr: Int!, $isPullOnly: Boolean!) {
  repository(owner: $owner, name: $name) {
    issue(number: $issue) @skip(if: $isPullOnly) { state ${COMMENTS} }
    pullRequest(number: $pr) { labels(first: 100) { nodes { name } } ... @include(if: $isPullOnly) { ${COMMENTS} } }
  }
}`;

const comments = z.object({
  pageInfo: z.object({ hasNextPage: z.boolean() }),
  nodes: z.array(z.object({ body: z.string(), author: actor })),
});
const labels = z.object({ nodes: z.array(z.object({ name: z.string() })) });
const response = z.object({
  repository: z.object({
    // A deleted or transferred issue is null.
    issue: z.object({ state: z.string(), comments }).nullish(),
    pullRequest: z.object({ labels, comments: comments.optional() }),
  }),
});

export async function readAfterMerge(api: RepoApi, subject: { issue: number; pr: number }): Promise<AfterMerge> {
  const variables = { owner: api.repo.owner, name: api.repo.name, ...subject, isPullOnly: isPullOnly(subject) };
  const [self, { repository }] = await Promise.all([api.self(), api.graphql(QUERY, variables, response)]);
  const { issue, pullRequest } = repository;
  const page = issue?.comments ?? pullRequest.comments;
  const names = pullRequest.labels.nodes.map(({ name }) => name);
  return {
    isIssueOpen: issue?.state === 'OPEN',
    pullLabels: labelsOf(names, api.labels),
    postedKeys:
      !page || page.pageInfo.hasNextPage
        ? await ownKeys(api, subject.issue)
        : page.nodes.flatMap(
            ({ author, body }) => (loginOf(author) === self && readSignature(body)?.marker?.key) || [],
          ),
  };
}
