import { addUsage, describeUsage, NO_USAGE } from '../../domain/budget/usage.ts';
import { exitCodeOf, type Summary } from '../../domain/minion/summary.ts';
import { elapsed } from '../../domain/views/format-event.ts';
import type { Update } from '../../operations/follow.ts';
import { renderEvent } from './events.ts';
import { createFooter } from './footer.ts';
import { plain, type Screen } from './terminal.ts';

/**
 * Shows progress until the Minion ends or needs a person. Returns its last status, or undefined if the updates stop
 * first.
 */
export async function showProgress(screen: Screen, updates: AsyncIterable<Update>): Promise<Summary | undefined> {
  const footer = createFooter(screen);
  // The memo has the usage of finished runs, and the log has the usage of the current run.
  let spent = NO_USAGE;
  let current = NO_USAGE;
  let reported: string | undefined;
  try {
    for await (const { minion, events, trouble, doing } of updates) {
      for (const event of events) {
        if (event.type === 'usage') current = event.usage;
        if (event.type === 'finished') [spent, current] = [addUsage(spent, event.usage), NO_USAGE];
        footer.write(renderEvent(screen, event, minion.startedAt, 'brief'));
      }
      if (trouble && trouble !== reported) footer.write(`${screen.paint('yellow', plain(trouble))}\n`);
      reported = trouble;
      if (exitCodeOf(minion) !== undefined) return minion;
      if (minion.tokens >= spent.input + spent.output) spent = minion.usage;
      const age = elapsed(Date.now() - Date.parse(minion.startedAt));
      footer.show(
        `${minion.id} ${minion.phase}${doing ? `, ${doing}` : ''} · ${age} · ${describeUsage(addUsage(spent, current))} · Ctrl-C detaches`,
      );
    }
    return undefined;
  } finally {
    footer.clear();
  }
}
