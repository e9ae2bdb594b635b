import { formatDuration } from '../../core/duration.ts';
import { listOf, plural, shortSha } from '../../text/format.ts';
import { type Check, canRerun, isPending, isRed, isSameCheck, namesOf } from '../checks.ts';
import type { CiState } from '../ci-state.ts';
import { checkRulesOf, isOptional } from '../counted-checks.ts';
import { act, block, type Decision, type Situation, wait } from '../steps.ts';
import { updateBranch } from './branch.ts';

/** The next step that CI requires, or undefined if CI does not hold the pull request back. */
export function decideCi(ci: CiState, situation: Situation): Decision | undefined {
  const { pull } = situation;
  const checksOf = [pull.head];
  switch (ci.is) {
    case 'green':
    case 'no-ci':
    // A later rule waits for the person, so that the pull request leaves its draft first.
    case 'awaits-person':
      return undefined;
    case 'running': {
      const reason = `Waiting for ${listOf(namesOf(ci.checks))} to finish`;
      return ci.until ? wait('ci', reason, { until: ci.until, checksOf }) : awaitProgress(reason, situation);
    }
    case 'red':
      return decideRedCi(ci.checks, situation);
    case 'early': {
      const what = ci.names.length > 0 ? listOf(ci.names) : 'CI';
      return wait('ci', `Waiting for ${what} to start on ${shortSha(pull.head)}`, { until: ci.until, checksOf });
    }
    // Some CI skips drafts, so a missing check on a draft is not a problem yet.
    case 'incomplete':
      return pull.draft ? undefined : awaitProgress(`Waiting for the required ${listOf(ci.names)} to start`, situation);
    case 'vanished':
      if (pull.draft) return undefined;
      return block('ci', {
        reason: `${listOf(ci.names)} failed on an earlier commit and did not run on ${shortSha(pull.head)}`,
        needs: 'Start it on this commit, or approve the commit if the check is meant to be gone.',
        until: 'ci-ends',
      });
    case 'silent':
      if (pull.draft) return undefined;
      return block('ci', {
        reason: `No check ran on ${shortSha(pull.head)}${pull.checks.some(({ state }) => state === 'passed') ? ' that tests the code' : ''}, though this repository has CI`,
        needs: 'Start CI on this commit (a path filter or `[skip ci]` may have held it back), or merge it yourself.',
        until: 'ci-ends',
      });
  }
}

function awaitProgress(reason: string, { pull, head, policy, now }: Situation): Decision {
  const until = (head.ci?.since ?? now) + policy.ciTimeout;
  if (now < until) return wait('ci', reason, { until, checksOf: [pull.head] });
  return block('ci', {
    reason: `CI has made no progress for ${formatDuration(policy.ciTimeout)}. ${reason}`,
    needs: 'Restart or cancel the run. The Minion goes on by itself when CI ends.',
    until: 'ci-ends',
  });
}

function decideRedCi(red: Check[], situation: Situation): Decision {
  const { pull, head, memory, policy } = situation;
  const names = listOf(namesOf(red));
  const reruns = head.reruns?.count ?? 0;
  const mayRerun = reruns < policy.maxReruns && red.some(canRerun);
  const onlyInterrupted = red.every(({ state }) => state === 'interrupted');
  if (mayRerun && (onlyInterrupted || head.flaky)) return rerun(red, situation);
  if (onlyInterrupted) {
    return block('ci', {
      reason: `${names} ended without a result${reruns > 0 ? `, also after ${plural(reruns, 're-run')}` : ''}`,
      needs: 'Find out what cancels it, and run it again.',
      until: 'ci-green',
    });
  }

  const ours = red.filter((check) => check.state === 'failed' && !failsOnBase(check, situation));
  if (ours.length === 0) {
    const reason = `${names} also fails on ${pull.base}; waiting for it to be mended there`;
    if (memory.baseRed === 'waiting') return wait('ci', reason, { checksOf: [pull.head, pull.base] });
    return act({ do: 'report-red-base', baseHead: pull.baseHead }, 'ci', reason);
  }
  // A re-run would test the merge with the old base again, so update the branch from the fixed base.
  const baseFixed = !pull.baseChecks.some((base) => isRed(base) && red.some((check) => isSameCheck(check, base)));
  if (memory.baseRed === 'waiting' && baseFixed) {
    const next = updateBranch(`${pull.base} is mended`, situation);
    // GitHub may see no conflict where git sees one, so end this block on green CI and not on `no-conflict`.
    return next.step.do === 'block' ? block('ci', { ...next.step.block, until: 'ci-green' }) : next;
  }

  if (memory.fixAttempts >= policy.maxFixAttempts) {
    return block('ci', {
      reason: `${names} still fails after ${plural(memory.fixAttempts, 'fix attempt')}`,
      needs: 'Push a fix, or say what to try. The Minion goes on by itself when CI is green.',
      failingCommit: pull.head,
      until: 'ci-green',
    });
  }
  const checks = namesOf(ours);
  const step = {
    do: 'fix-ci',
    commit: pull.head,
    checks,
    mayBeFlaky: mayRerun,
    greenAt: head.carried?.heads[0] ?? head.updatedFrom,
  } as const;
  if (checks.every((name) => isOptional(name, checkRulesOf(pull, policy))))
    return act({ ...step, isOptional: true }, 'fix-ci', `Looking at ${listOf(checks)}, which is not required`);
  return act(
    step,
    'fix-ci',
    `Fixing ${listOf(checks)} (attempt ${memory.fixAttempts + 1} of ${policy.maxFixAttempts})`,
  );
}

/** Whether the check also fails on the base. While Gru waits for a fix there, an unfinished run counts as failing. */
function failsOnBase(check: Check, { pull, memory }: Situation): boolean {
  if (memory.baseRed === 'ignored') return false;
  const onBase = pull.baseChecks.filter((base) => isSameCheck(base, check));
  if (onBase.some(({ state }) => state === 'failed')) return true;
  const undecided = pull.baseChecks.length === 0 || pull.baseChecks.some(isPending);
  return memory.baseRed === 'waiting' && undecided && !onBase.some(({ state }) => state === 'passed');
}

function rerun(red: Check[], { pull, head, policy, now }: Situation): Decision {
  const count = head.reruns?.count ?? 0;
  const rerunnable = red.filter(canRerun);
  const what = `${listOf(namesOf(rerunnable))} (re-run ${count + 1} of ${policy.maxReruns})`;
  const until = count === 0 ? now : (head.ci?.since ?? now) + policy.rerunBackoff * 2 ** (count - 1);
  if (now < until) return wait('ci', `Backing off before running ${what}`, { until, checksOf: [pull.head] });
  const attempts = new Map(rerunnable.flatMap(({ run }) => (run ? [[run.id, run.attempt] as const] : [])));
  const runs = [...attempts].map(([id, attempt]) => ({ id, attempt }));
  return act({ do: 'rerun', runs, checks: rerunnable.map(({ id }) => id) }, 'ci', `Running ${what}`);
}
