import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { GruError } from '../../domain/core/errors.ts';
import { ensureLab } from '../../lab/process/ensure.ts';
import { findLab } from '../../lab/process/record.ts';
import type { Session } from '../../operations/session.ts';
import { readToken, readTowerNote } from '../../server/http-api/record.ts';
import { toJson } from '../terminal/terminal.ts';

export interface TowerFlags {
  json?: boolean;
  browser?: boolean;
}

/** A Lab takes a moment to act on an edit of the config. */
const TIMEOUT_MS = 5000;

export async function run(session: Session, flags: TowerFlags): Promise<number> {
  const { terminal, config } = session;
  if (!config.tower.enabled)
    throw new GruError('refused', 'The Tower is switched off. Remove tower.enabled from config.toml.');
  await ensureLab(session, session.launch);
  const { url: local, token, path } = await requestSignInLink(session);
  const url = config.tower.url?.replace(/\/$/, '') ?? local;
  if (flags.json) {
    terminal.print(toJson({ url, token }));
    return 0;
  }
  const opens = flags.browser !== false && terminal.interactive;
  if (opens) await (await import('open')).default(`${url}${path}`).catch(() => {});
  terminal.note(
    `${opens ? 'If no browser has opened, this' : 'This'} link signs you in. It works once, within 10 minutes:`,
  );
  terminal.print(`${url}${path}`);
  return 0;
}

async function requestSignInLink({ paths }: Session): Promise<{ url: string; token: string; path: string }> {
  for (const until = Date.now() + TIMEOUT_MS; ; await sleep(100)) {
    const [lab, note, token] = await Promise.all([findLab(paths), readTowerNote(paths), readToken(paths)]);
    // Ignore the URL of an earlier Lab: another program may have that port now, and must not get the token.
    const { url, problem } = (note?.pid === lab?.owner.pid && note) || {};
    const init = { method: 'POST', headers: { authorization: `Bearer ${token}` }, signal: AbortSignal.timeout(30_000) };
    const answer = url ? await fetch(`${url}/api/sign-in`, init).catch(() => undefined) : undefined;
    if (url && token && answer?.ok) return { url, token, ...z.object({ path: z.string() }).parse(await answer.json()) };
    if (Date.now() > until)
      throw new GruError('refused', problem ?? 'The Tower does not answer. Run `gru down` and try again.');
  }
}
