import { saveLikeBefore, withListEntry } from '../../../config/edit.ts';
import { parseConfig, readConfigText } from '../../../config/load.ts';
import { configFor } from '../../../config/repos.ts';
import { fullName } from '../../../domain/core/repo.ts';
import { listOf } from '../../../domain/text/format.ts';
import { ignoreRefusal } from '../../../forge/errors.ts';
import type { Forge } from '../../../forge/types.ts';
import type { Session } from '../../../operations/session.ts';
import { plain } from '../../terminal/terminal.ts';
import { askYesNo } from '../../terminal/yes-no.ts';

/** Offers the repository's review bots for `trust.bots`. A bot's text steers the agent, so none is added unasked. */
export async function offerReviewBots(session: Session, forge: Forge, ask = askYesNo): Promise<void> {
  const { terminal, paths } = session;
  const trusted = configFor(session.config, forge.repo).trust.bots;
  const reading = forge.pulls.reviewBots?.(trusted);
  const found = (reading && (await ignoreRefusal(['forbidden', 'missing', 'invalid'], reading))) ?? [];
  if (found.length === 0) return;
  terminal.print(
    `\nRecent pull requests of ${fullName(forge.repo)} have reviews by ${listOf(found, found.length)}. Minions answer only the bots in trust.bots.`,
  );
  const chosen: string[] = [];
  for (const name of found)
    if (!terminal.interactive || (await ask(plain(`Let Minions act on the reviews of ${name}?`)))) chosen.push(name);
  if (chosen.length === 0) return;
  if (terminal.interactive && (await addToConfig(session, forge, chosen))) {
    terminal.print(`Added ${listOf(chosen, chosen.length)} to trust.bots.`);
    return;
  }
  const list = [...trusted, ...chosen].map((name) => JSON.stringify(name)).join(', ');
  terminal.print(`To have them answered, set this in ${paths.config}:\n\n[trust]\nbots = [${list}]`);
}

/** Changes nothing and returns false if the edit would not take effect, as when the repository has its own list. */
async function addToConfig({ paths }: Session, { repo }: Forge, names: string[]): Promise<boolean> {
  let text = readConfigText(paths.config);
  for (const name of names) {
    text = withListEntry(text, 'trust', 'bots', name);
    const parsed = await parseConfig(text, paths.config).catch(() => undefined);
    if (!parsed || !configFor(parsed.config, repo).trust.bots.includes(name)) return false;
  }
  await saveLikeBefore(paths.config, text);
  return true;
}
