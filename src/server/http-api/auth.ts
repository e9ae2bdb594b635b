import { createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { isIP } from 'node:net';
import type { Context, Hono } from 'hono';
import { getCookie, setCookie } from 'hono/cookie';
import { LRUCache } from 'lru-cache';
import type { TowerDependencies } from './dependencies.ts';
import { PAGE_FILES } from './page.ts';
import { readToken } from './record.ts';

declare module 'hono' {
  interface ContextVariableMap {
    /** For streaming responses: returns false once the token that authorized the request has been replaced. */
    isStillAuthorized(): Promise<boolean>;
  }
}

const CODE_TTL = 10 * 60_000;
const COOKIE_SECONDS = 90 * 86_400;
const SIGN_IN =
  'Run `gru tower` to sign in. A script sends the token of `gru tower --json` as `Authorization: Bearer`.';

/**
 * Accepts only requests with the token, or with a key derived from it. A browser sends its cookies to every port of a
 * host, and an agent's test server may listen on one of them. So the cookie gives access only to the page's files. The
 * API key is kept in the page's storage, which is separate for each port.
 */
export function authenticate(app: Hono, { session, config }: Pick<TowerDependencies, 'session' | 'config'>): void {
  const codes = new LRUCache<string, true>({ max: 100, ttl: CODE_TTL });
  const keyFor = (use: string, token: string): string => createHmac('sha256', token).update(use).digest('base64url');
  // The name includes the port, since the Labs of one machine share a host.
  const cookieName = ({ req }: Context): string => `gru-tower-${new URL(req.url).port}`;

  app.use(async (context, next) => {
    const refusal = foreignRequestError(
      context.req.header('host'),
      context.req.header('origin'),
      (await config()).tower.url,
    );
    return refusal ? context.json({ error: refusal }, 403) : next();
  });
  app.get('/health', (context) => context.json({ status: 'ok' }));

  app.get('/sign-in', async (context) => {
    const token = await readToken(session.paths);
    const code = context.req.query('code') ?? '';
    if (!token || !codes.has(code) || !codes.delete(code))
      return context.text('This link has been used, or is too old. Run `gru tower` for a new one.', 401);
    const secure = (await config()).tower.url?.startsWith(`https://${context.req.header('host')}`);
    setCookie(context, cookieName(context), keyFor('page', token), {
      httpOnly: true,
      sameSite: 'Lax',
      maxAge: COOKIE_SECONDS,
      secure,
    });
    return context.redirect(`/#key=${keyFor('api', token)}`, 303);
  });

  app.use(async (context, next) => {
    const token = await readToken(session.paths);
    context.set('isStillAuthorized', async () => (await readToken(session.paths).catch(() => undefined)) === token);
    const bearer = /^bearer +(\S+)$/i.exec(context.req.header('authorization') ?? '')?.[1];
    const isPage = Object.hasOwn(PAGE_FILES, context.req.path);
    if (token && (isSame(bearer, token) || isSame(bearer, keyFor('api', token)))) return next();
    if (token && isPage && isSame(getCookie(context, cookieName(context)), keyFor('page', token))) return next();
    context.header('WWW-Authenticate', 'Bearer');
    return isPage ? context.text(SIGN_IN, 401) : context.json({ error: SIGN_IN }, 401);
  });

  app.post('/api/sign-in', (context) => {
    const code = randomBytes(18).toString('base64url');
    codes.set(code, true);
    return context.json({ path: `/sign-in?code=${code}` });
  });
}

/**
 * Blocks DNS rebinding and cross-site requests. Another site can point its own name at this machine, but cannot do that
 * with an IP address.
 */
function foreignRequestError(host = '', origin: string | undefined, publicUrl: string | undefined): string | undefined {
  const url = /^[\w.:[\]-]+$/.test(host) && URL.canParse(`http://${host}`) ? new URL(`http://${host}`) : undefined;
  const own = publicUrl ? new URL(publicUrl) : undefined;
  const name = url?.hostname.replace(/^\[|\]$/g, '') ?? '';
  if (name !== 'localhost' && !isIP(name) && name !== own?.hostname)
    return 'The Tower does not accept this host name. Set tower.url to the URL that you use.';
  return origin === undefined || origin === url?.origin || origin === own?.origin
    ? undefined
    : 'Pages of other sites are refused.';
}

function isSame(given: string | undefined, wanted: string): boolean {
  const hash = (text: string): Buffer => createHash('sha256').update(text).digest();
  return given !== undefined && timingSafeEqual(hash(given), hash(wanted));
}
