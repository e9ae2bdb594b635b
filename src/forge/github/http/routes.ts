import type { PaginatingEndpoints } from '@octokit/plugin-paginate-rest';
import type { Endpoints } from '@octokit/types';
import type { Repo } from '../../../domain/core/repo.ts';
import { type Method, octokit } from './transport.ts';

/** A route of GitHub's REST API, such as `GET /repos/{owner}/{repo}`. */
export type Route = keyof Endpoints;
export type ListRoute = Extract<keyof PaginatingEndpoints, Route>;

/** A route's path, query and body parameters. `owner` and `repo` default to the client's repository. */
export type RouteParameters<R extends Route> = WithOptionalRepo<Endpoints[R]['parameters']>;

type WithOptionalRepo<P> = P extends { owner: string; repo: string }
  ? Omit<P, 'owner' | 'repo'> & { owner?: string; repo?: string }
  : P;

export interface ExpandedRoute {
  method: Method;
  /** From the API's root, with the query. */
  path: string;
  body: object | undefined;
}

/** The path parameters that may span several segments. Octokit would encode their slashes as `%2F`. */
const MULTI_SEGMENT = ['ref', 'branch', 'path'];

export function expandRoute(route: Route, parameters: object, repo: Repo | undefined): ExpandedRoute {
  let template: string = route;
  const values: Record<string, unknown> = {
    ...(repo && route.includes('{owner}/{repo}') && { owner: repo.owner, repo: repo.name }),
    ...parameters,
  };
  for (const name of MULTI_SEGMENT.filter((each) => route.includes(`{${each}}`))) {
    // `{+name}` leaves every reserved character as it is, so `#` and `?` have to be encoded here.
    template = template.replace(`{${name}}`, `{+${name}}`);
    values[name] = encodeSegments(String(values[name]));
  }
  const { method, url, body } = octokit.request.endpoint(template, { ...values, baseUrl: '' });
  // Octokit gives a PATCH or PUT without fields an empty string as its body, which is not JSON.
  return { method: method as Method, path: url, body: body === '' ? {} : body };
}

/** Encodes a name for a URL's path, and keeps its slashes. */
export function encodeSegments(name: string): string {
  return name.split('/').map(encodeURIComponent).join('/');
}
