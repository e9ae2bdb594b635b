import { verify } from 'node:crypto';
import { Refusal } from '../core/errors.ts';
import type { Token } from '../model.ts';
import type { World } from '../world.ts';

export function authenticate(w: World, header: string | undefined): Token {
  if (!header) throw new Refusal(401, 'Requires authentication');
  const [scheme = '', value = ''] = header.split(' ');
  const [name, password] = scheme.toLowerCase() === 'basic' ? Buffer.from(value, 'base64').toString().split(':') : [];
  if (value.split('.').length === 3) return fromJwt(w, value);
  const token = w.tokens.get(password || name || value);
  const wrongUser = token?.app && name !== undefined && w.switches.appGitUserRequired && name !== 'x-access-token';
  if (!token || wrongUser || (token.expiresAt ?? Number.POSITIVE_INFINITY) <= Date.now())
    throw new Refusal(401, 'Bad credentials');
  return token;
}

function fromJwt(w: World, value: string): Token {
  const [header = '', payload = '', signature = ''] = value.split('.');
  const { iss, exp, iat } = decode(payload);
  const app = w.apps.find((each) => String(each.id) === String(iss));
  if (
    !app ||
    decode(header).alg !== 'RS256' ||
    !verify('RSA-SHA256', Buffer.from(`${header}.${payload}`), app.publicKey, Buffer.from(signature, 'base64url'))
  ) {
    throw new Refusal(401, 'A JSON web token could not be decoded');
  }
  const now = Date.now() / 1000;
  if (!(iat <= now + 1))
    throw new Refusal(
      401,
      "'Issued at' claim ('iat') must be an Integer representing the time that the assertion was issued",
    );
  if (!(exp > now))
    throw new Refusal(
      401,
      "'Expiration time' claim ('exp') must be a numeric value representing the future time at which the assertion expires",
    );
  if (exp > now + 601) throw new Refusal(401, "'Expiration time' claim ('exp') is too far in the future");
  return { value, key: app.slug, user: app.user, app, isJwt: true };
}

function decode(part: string) {
  try {
    return JSON.parse(Buffer.from(part, 'base64url').toString()) ?? {};
  } catch {
    return {};
  }
}
