import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { basename, dirname, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { can, openToMaintainer, sees } from '../core/access.ts';
import { gitEnv, openGit, ZERO } from '../core/git.ts';
import { refMoved } from '../core/refs.ts';
import { pushRefusal } from '../core/rules.ts';
import type { Repo, Token } from '../model.ts';
import { fullName, locked, type World } from '../world.ts';
import type { Services } from './api.ts';
import { authenticate } from './auth.ts';
import { gatewayError, Reply, send } from './reply.ts';

export const GIT_PATH = /^\/([^/]+\/[^/]+?)(?:\.git)?\/(info\/refs|git-upload-pack|git-receive-pack)$/;
type GitRequest = { request: IncomingMessage; url: URL; body: Buffer; service: string; token: Token };

const plain = (status: number, text: string) =>
  new Reply(status, Buffer.from(`${text}\n`), {
    'content-type': 'text/plain',
    'www-authenticate': 'Basic realm="GitHub"',
  });
const unauthorised = () =>
  plain(401, 'Invalid username or token. Password authentication is not supported for Git operations.');

export async function serveGit(
  { w, faults }: Services,
  request: IncomingMessage,
  response: ServerResponse,
  url: URL,
  body: Buffer,
): Promise<unknown> {
  const [, name = '', service = ''] = GIT_PATH.exec(url.pathname) ?? [];
  let token: Token;
  try {
    token = authenticate(w, request.headers.authorization);
  } catch {
    return send(response, unauthorised());
  }
  const seen = { method: request.method ?? 'GET', path: url.pathname, body: body.toString('latin1'), user: token.key };
  const fault = token.exempt ? undefined : await faults.meet(seen, [url.pathname, url.pathname + url.search], true);
  if (fault?.kind === 'expired-token') return send(response, unauthorised());
  if (fault?.kind?.endsWith('rate-limit')) return send(response, plain(429, 'Too many requests.'));
  if (fault?.kind === '5xx' || fault?.kind === 'reset') return send(response, gatewayError(fault.status ?? 503), fault);
  const repo = w.repos.get(name.toLowerCase());
  if (!repo || !sees(repo, token)) return send(response, plain(404, 'Repository not found.'));
  if (`${service}${url.search}`.includes('git-receive-pack')) {
    if (!can(repo, token.user, 'write') && openToMaintainer(repo, token.user).length === 0)
      return send(response, plain(403, `Permission to ${fullName(repo)}.git denied to ${token.user.login}.`));
    if (repo.settings.archived) return send(response, plain(403, 'This repository was archived so it is read-only.'));
  }
  const call = { request, url, body, service, token };
  return send(
    response,
    await (service === 'git-receive-pack' ? locked(repo, () => receive(w, repo, call)) : backend(repo, call)),
    fault,
  );
}

async function receive(w: World, repo: Repo, call: GitRequest): Promise<Reply> {
  const reply = await backend(repo, call);
  const now = await repo.git.readRefs();
  for (const ref of new Set([...repo.refs.keys(), ...now.keys()])) {
    await refMoved(w, repo, call.token.user, { ref, before: repo.refs.get(ref) ?? ZERO, after: now.get(ref) ?? ZERO });
  }
  return reply;
}

async function backend(repo: Repo, { request, url, body, service, token }: GitRequest): Promise<Reply> {
  const env = {
    ...gitEnv(),
    GIT_PROJECT_ROOT: dirname(repo.git.dir),
    GIT_HTTP_EXPORT_ALL: '1',
    PATH_INFO: `/${basename(repo.git.dir)}/${service}`,
    QUERY_STRING: url.search.slice(1),
    REQUEST_METHOD: request.method,
    REMOTE_USER: token.user.login,
    CONTENT_TYPE: request.headers['content-type'],
    CONTENT_LENGTH: String(body.length),
    HTTP_CONTENT_ENCODING: request.headers['content-encoding'],
    GIT_PROTOCOL: request.headers['git-protocol'] as string | undefined,
  };
  const child = spawn('git', ['http-backend'], { env, stdio: ['pipe', 'pipe', 'ignore', 'pipe'] });
  child.stdin?.on('error', () => {}).end(body);
  const hook = (child.stdio[3] as Duplex).on('error', () => {});
  const [output] = await Promise.all([
    buffer(child.stdout as Duplex),
    answerHook(repo, token, hook),
    once(child, 'exit'),
  ]).finally(() => hook.destroy());
  const split = output.indexOf('\r\n\r\n');
  const { status = '200', ...headers } = Object.fromEntries(
    output
      .subarray(0, split)
      .toString()
      .split('\r\n')
      .map((line) => line.toLowerCase().split(': ')),
  );
  return new Reply(Number.parseInt(status, 10), output.subarray(split + 4), headers);
}

/** The other end of the pre-receive hook: it sends its quarantine directory and the updates, and waits for a verdict. */
async function answerHook(repo: Repo, token: Token, hook: Duplex): Promise<void> {
  const lines: string[] = [];
  for await (const line of createInterface({ input: hook })) {
    lines.push(line);
    if (line === 'end') break;
  }
  if (lines.pop() !== 'end') return;
  const git = openGit(repo.git.dir, {
    GIT_ALTERNATE_OBJECT_DIRECTORIES: resolve(repo.git.dir, lines.shift() || 'objects'),
  });
  for (const line of lines) {
    const [before = '', after = '', ref = ''] = line.split(' ');
    const mayPush = can(repo, token.user, 'write') || openToMaintainer(repo, token.user).includes(ref);
    const refusal = mayPush ? await pushRefusal(repo, git, token, { ref, before, after }) : ['permission denied'];
    if (refusal) return void hook.write(`${refusal.join('\n')}\nrefuse\n`);
  }
  hook.write('accept\n');
}
