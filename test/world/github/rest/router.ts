import { sees } from '../core/access.ts';
import { found, Refusal } from '../core/errors.ts';
import type { ApiRequest } from '../http/api.ts';
import { type Description, loadDescription } from '../http/openapi.ts';
import { Reply } from '../http/reply.ts';
import type { Repo } from '../model.ts';
import { allRepos, fullName, locked } from '../world.ts';
import { accountRoutes } from './accounts.ts';
import { actionRoutes } from './actions.ts';
import { checkRoutes } from './checks.ts';
import { commentRoutes } from './comments.ts';
import { gitRoutes } from './git.ts';
import { issueRoutes } from './issues.ts';
import { pullRoutes } from './pulls.ts';
import { repoRoutes } from './repos.ts';
import { reviewRoutes } from './reviews.ts';
import { ruleRoutes } from './rules.ts';

const JWT_ROUTES = /^\w+ \/app(\/|$)|\/installation$/;
const ROUTES = Object.entries({
  ...accountRoutes,
  ...repoRoutes,
  ...issueRoutes,
  ...commentRoutes,
  ...pullRoutes,
  ...reviewRoutes,
  ...checkRoutes,
  ...actionRoutes,
  ...gitRoutes,
  ...ruleRoutes,
})
  .map(([short, handle]) => {
    const name = short.replace('~', '/repos/{owner}/{repo}');
    const source = name.replace(
      /\{(\w+)\}/g,
      (_, key) =>
        `(?<${key}>${/_(id|number)$/.test(key) ? '\\d+' : key === 'path' ? '.*' : /^(ref|branch|basehead)$/.test(key) ? '.+' : '[^/]+'})`,
    );
    return { name, handle, pattern: new RegExp(`^${source}$`) };
  })
  // Refs may hold slashes, so `commits/{ref}/status` must be tried before `commits/{ref}`.
  .sort((a, b) => b.name.split('/').length - a.name.split('/').length);

// The description never changes, so every stand-in in a process shares its compiled validators.
let description: Description | undefined;

export async function serveRest(request: ApiRequest): Promise<Reply> {
  const { w, token, method } = request;
  description ??= loadDescription(ROUTES.map((route) => route.name));
  const [, id, name, rest = ''] = /^\/(?:repositories\/(\d+)|repos\/([^/]+\/[^/]+))(.*)$/.exec(request.path) ?? [];
  const path = id || name ? `/repos/o/r${rest.replace(/^\/contents$/, '/contents/')}` : request.path;
  const violation = (text: string) => w.violations.push(`${method} ${request.path}: ${text}`);
  const route = ROUTES.find(({ pattern }) => pattern.test(`${method} ${path}`));
  if (!route) {
    violation('unknown route');
    throw new Refusal(404, 'Not Found');
  }
  if (JWT_ROUTES.test(route.name) !== (token.isJwt ?? false))
    throw new Refusal(401, token.isJwt ? 'Bad credentials' : 'A JSON web token could not be decoded');
  const repo = id ? allRepos(w).find((each) => each.id === Number(id)) : w.repos.get(name?.toLowerCase() ?? '');
  if (id || name) found(repo && sees(repo, token));
  if (repo && name && name.toLowerCase() !== fullName(repo).toLowerCase()) {
    const url = `${request.base}/repositories/${repo.id}${rest}${request.query.size > 0 ? `?${request.query}` : ''}`;
    return new Reply(
      method === 'GET' ? 301 : 307,
      { message: 'Moved Permanently', url, documentation_url: 'https://docs.github.com/rest' },
      { location: url },
    );
  }
  if (repo?.settings.archived && method !== 'GET' && rest)
    throw new Refusal(403, 'Repository was archived so is read-only.');

  const body = parseBody(request.text, violation);
  const operation = description.operations[route.name];
  const wrongQuery = description.queryProblem(route.name, request.query);
  if (wrongQuery) violation(wrongQuery);
  const wrongBody =
    operation?.body && (body !== undefined || operation.bodyRequired) && description.problem(operation.body, body);
  if (wrongBody) {
    violation(`request ${wrongBody}`);
    throw new Refusal(422, `Invalid request.\n\n${wrongBody}`);
  }
  const params = Object.fromEntries(
    Object.entries(route.pattern.exec(`${method} ${path}`)?.groups ?? {}).map(([key, value]) => [
      key,
      decodeURIComponent(value),
    ]),
  );
  const handle = () => route.handle({ ...request, user: token.user, repo: repo as Repo, params, body: body ?? {} });
  const result = await (repo && method !== 'GET' ? locked(repo, handle) : handle());
  const reply = result instanceof Reply ? result : new Reply(200, result);
  const wrongReply = !Buffer.isBuffer(reply.body) && description.responseProblem(route.name, reply.status, reply.body);
  if (wrongReply) violation(`response ${wrongReply}`);
  return reply;
}

function parseBody(text: string, violation: (text: string) => void): unknown {
  try {
    return text ? JSON.parse(text) : undefined;
  } catch {
    violation('the body is not JSON');
    throw new Refusal(400, 'Problems parsing JSON');
  }
}
