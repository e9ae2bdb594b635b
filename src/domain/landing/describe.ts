import { type Cause, MAX_PLACE, type Turn } from './messages.ts';

/** A member's place and what it waits for, as `gru status`, the Tower and the pull request show it. */
export function describeTurn(turn: Turn | undefined, base: string): string {
  if (!turn) return `Joining the landing queue of ${base}`;
  if (!turn.place) return `In the landing queue of ${base}, behind ${MAX_PLACE} or more others`;
  const place = `Place ${turn.place} in the landing queue of ${base}`;
  if (turn.waitsFor) return `${place}; ${describeCause(turn.waitsFor, base)}`;
  return turn.order ? `${place}; it is landing now` : `${place}; the next test starts shortly`;
}

function describeCause(cause: Cause, base: string): string {
  switch (cause.is) {
    case 'pull':
      return `waiting for #${cause.pr} to land`;
    case 'own-batch':
      return `it is being tested together with others in #${cause.pr}`;
    case 'other-batch':
      return `waiting for the batch that is being tested in #${cause.pr}`;
    case 'base-check':
      return `waiting for CI on ${base}, since only a part of a batch was merged`;
    case 'red-base':
      return `waiting for ${base} to be green again`;
    case 'repair':
      return `waiting for the repair of ${base} in #${cause.issue}`;
  }
}
