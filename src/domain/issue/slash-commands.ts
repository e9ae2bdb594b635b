import { isParked, type Summary } from '../minion/summary.ts';
import { VERBS, type Verb } from './slash-syntax.ts';

/** The state of the issue or pull request on which a writer gave a slash command. */
export interface CommandContext {
  /** Its live Minion in this namespace, if any. */
  minion: Pick<Summary, 'id' | 'state' | 'phase' | 'pr' | 'plan' | 'gateOnly'> | undefined;
  /** A Minion in another namespace has the claim, so that Minion's Lab responds. */
  isElsewhere: boolean;
  pickup: boolean;
  isPull: boolean;
  isOpen: boolean;
}

export type CommandResponse =
  | { do: 'ignore' }
  /** The Minion reads the comment itself, or the command has nothing to change. */
  | { do: 'acknowledge' }
  | { do: 'signal'; name: 'pause' | 'resume' | 'abandon' | 'rebase' }
  /** Add a label, so that the queue's order, blockers and slots apply. */
  | { do: 'label'; label: 'todo' | 'plan' | 'adopt' }
  | { do: 'task'; kind: 'review' | 'rebase' }
  | { do: 'refuse'; why: string };

/** Decides what a slash command does. `verb` is undefined for an unknown command. */
export function respondTo(verb: Verb | undefined, context: CommandContext): CommandResponse {
  const { minion, pickup, isPull } = context;
  if (!minion && (!pickup || context.isElsewhere)) return { do: 'ignore' };
  if (!verb) return refuse(`Gru's commands are ${VERBS.map((each) => `\`/gru ${each}\``).join(', ')}.`);
  if (verb === 'review') {
    if (!pickup) return refuse('A review starts a Minion, which needs pickup to be on. `gru review` does it without.');
    return (isPull && context.isOpen) || minion?.pr
      ? { do: 'task', kind: 'review' }
      : refuse('There is no open pull request to review.');
  }
  return minion ? steer(verb, minion) : start(verb, context);
}

function steer(
  verb: Exclude<Verb, 'review'>,
  { id, state, phase, pr, plan, gateOnly }: NonNullable<CommandContext['minion']>,
): CommandResponse {
  switch (verb) {
    case 'do':
      if (plan?.gist !== undefined) return refuse(`Minion ${id} has a plan that waits for \`/gru approve\`.`);
      if (isParked(state)) return { do: 'signal', name: 'resume' };
      return gateOnly ? { do: 'label', label: 'adopt' } : { do: 'acknowledge' };
    case 'plan':
      return plan?.gist !== undefined || (!plan && phase === 'plan')
        ? { do: 'acknowledge' }
        : refuse(`Minion ${id} is past planning. \`/gru abandon\` ends it.`);
    case 'approve':
      return plan
        ? { do: 'acknowledge' }
        : refuse(`Minion ${id} has posted no plan. For a pull request, give a review.`);
    case 'hold':
    case 'unhold':
    case 'include':
      return { do: 'acknowledge' };
    case 'allow':
      return state === 'blocked' ? { do: 'signal', name: 'resume' } : { do: 'acknowledge' };
    case 'rebase':
      if (gateOnly) return refuse(`Minion ${id} only holds this to the merge gate. \`/gru do\` lets it push.`);
      return pr ? { do: 'signal', name: verb } : refuse(`Minion ${id} has no pull request yet.`);
    default:
      return { do: 'signal', name: verb };
  }
}

function start(verb: Exclude<Verb, 'review'>, { isPull, isOpen }: CommandContext): CommandResponse {
  // These are read from the comments, so they count for a Minion that starts later.
  if (verb === 'hold' || verb === 'unhold' || verb === 'include') return { do: 'acknowledge' };
  if (verb !== 'do' && verb !== 'plan' && verb !== 'rebase')
    return refuse('No Minion is on this. `/gru do` starts one.');
  if (!isOpen) return refuse('This is closed. Reopen it first.');
  if (verb === 'do') return { do: 'label', label: isPull ? 'adopt' : 'todo' };
  if (verb === 'plan') return isPull ? refuse('A plan is for an issue.') : { do: 'label', label: 'plan' };
  return isPull ? { do: 'task', kind: 'rebase' } : refuse('There is no pull request to rebase.');
}

function refuse(why: string): CommandResponse {
  return { do: 'refuse', why };
}
