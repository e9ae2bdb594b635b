import type { ReviewReport } from '../agent/reports.ts';
import type { Block } from '../minion/block.ts';
import { fenced, listOf, oneLine, paragraphs } from '../text/format.ts';

/** Why a branch was not pushed. Each goes back to the agent as a `fix-review` run. */
export type Obstacle =
  /**
   * The agent left these uncommitted, and they look like part of its work. `willCommit`: it committed nothing, so Gru
   * will commit what is left.
   */
  | { kind: 'uncommitted'; paths: string[]; willCommit?: boolean | undefined }
  /** A git hook of the repository refused `step`. */
  | { kind: 'hook'; step: 'commit' | 'push'; output: string }
  /** Each finding names a commit, a path and a rule, but never the secret. `names` are the IDs for `/gru allow`. */
  | { kind: 'secrets'; findings: string[]; names?: string[] }
  /** Each problem is a sentence about a file that the forge would refuse, or that nobody else could check out. */
  | { kind: 'files'; problems: string[] };

/** How often the agent is asked to fix each kind of obstacle before the Minion blocks. */
export const MAX_FIXES: Record<Obstacle['kind'], number> = { uncommitted: 2, hook: 2, secrets: 1, files: 2 };

const MAX_LISTED = 20;
const REWRITE =
  'A later commit that removes it is not enough, since the history is published too. Rewrite these commits so that none of them ever holds it, keep the rest of their work, and leave the commits before them as they are.';

export function isObstacle(result: { kind: string }): result is Obstacle {
  return Object.hasOwn(MAX_FIXES, result.kind);
}

/** The status to show while the agent fixes the obstacle. */
export function describeFix(obstacle: Obstacle): string {
  switch (obstacle.kind) {
    case 'uncommitted':
      return `Asking the agent about what it left uncommitted: ${listOf(obstacle.paths)}`;
    case 'hook':
      return `Fixing what a hook refused at the ${obstacle.step}`;
    case 'secrets':
      return 'Taking a secret out of its commits';
    case 'files':
      return 'Fixing files that cannot be pushed';
  }
}

/** The error message to use when there is no agent to fix the obstacle. */
export function describeObstacle(obstacle: Obstacle): string {
  if (obstacle.kind === 'secrets') return `The branch seems to hold a secret: ${listOf(obstacle.findings)}.`;
  if (obstacle.kind === 'files') return obstacle.problems.slice(0, 3).join(' ');
  if (obstacle.kind === 'hook') return `A git hook refused the ${obstacle.step}: ${oneLine(obstacle.output, 300)}`;
  return `${listOf(obstacle.paths)} is uncommitted.`;
}

/** The instructions for the agent, as review findings. */
export function findingsFor(obstacle: Obstacle): ReviewReport['findings'] {
  return [{ severity: 'high', body: instructionsFor(obstacle) }];
}

export function blockFor(obstacle: Obstacle): Block {
  const byHand = "in the Minion's worktree, or tell the Minion how to.";
  switch (obstacle.kind) {
    case 'uncommitted':
      return {
        reason: `The agent keeps leaving ${listOf(obstacle.paths)} uncommitted`,
        needs: `Commit or remove it ${byHand}`,
      };
    case 'hook':
      return {
        reason: `A git hook of the repository refuses the ${obstacle.step}, and Gru does not bypass hooks`,
        needs: `Fix what the hook reports ${byHand}`,
        quote: fenced(obstacle.output, 'text'),
      };
    case 'secrets': {
      const names = obstacle.names?.slice(0, MAX_LISTED).join(' ');
      const allow = names ? ` If it is no secret, reply \`/gru allow ${names}\`.` : '';
      return {
        reason: 'The commits seem to hold a secret, so they were not pushed',
        needs: `Take it out of the commits in the Minion's worktree, or tell the Minion to.${allow}`,
        quote: bullets(obstacle.findings.slice(0, MAX_LISTED)),
      };
    }
    case 'files':
      return {
        reason: 'The commits hold a file that cannot be pushed',
        needs: `Take it out of the commits ${byHand}`,
        quote: bullets(obstacle.problems.slice(0, MAX_LISTED)),
      };
  }
}

function instructionsFor(obstacle: Obstacle): string {
  switch (obstacle.kind) {
    case 'uncommitted':
      return paragraphs(
        'You left these files uncommitted:',
        bullets(obstacle.paths),
        obstacle.willCommit
          ? 'Commit those that are part of the change, and delete the others. If you commit nothing, Gru commits whatever is left.'
          : 'Commit those that are part of the change, and no others. Whatever you leave uncommitted stays out of the pull request, and Gru moves it out of the worktree.',
      );
    case 'hook':
      return paragraphs(
        obstacle.step === 'commit'
          ? 'Gru tried to commit the work that is left in the worktree, and a git hook of the repository refused:'
          : "The repository's pre-push hook refused this branch:",
        fenced(obstacle.output, 'text'),
        'Fix what it reports. Do not skip, change or remove the hook.' +
          (obstacle.step === 'commit'
            ? ' If it is about the message, commit the work yourself, or report a `title` that Gru can use as the message.'
            : ''),
      );
    case 'secrets':
      return paragraphs(
        'Gru will not push this branch, because these commits seem to add a secret:',
        bullets(obstacle.findings),
        `${REWRITE} Do not disguise the value or repeat it in your report. If the issue needs it and it is no real secret, change nothing and say why: a maintainer can allow it.`,
      );
    case 'files':
      return paragraphs('Gru cannot push this branch:', bullets(obstacle.problems), REWRITE);
  }
}

function bullets(items: string[]): string {
  return items.map((item) => `- ${item}`).join('\n');
}
