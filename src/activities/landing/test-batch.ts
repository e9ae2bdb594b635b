import type { BatchResult } from '../../domain/landing/batch.ts';
import { blameFor, decideBatchCi } from '../../domain/landing/batch-ci.ts';
import type { Batch } from '../../domain/landing/state.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import type { PullRequest } from '../../forge/records.ts';
import type { Forge } from '../../forge/types.ts';
import type { Dependencies } from '../context/dependencies.ts';
import { openStep, type StepDependencies } from '../context/step-context.ts';
import { assignmentFor } from './batch-workspace.ts';
import { ciSettings, DAY, quietTime, rerun } from './read-ci.ts';

export interface BatchTestActivities {
  /** Reads CI on the batch once. It may end the draft or run failed jobs again, and then returns `pending`. */
  testBatch(minion: Assignment, batch: Batch, now: number): Promise<BatchResult>;
}

/** Follows CI on a batch's temporary pull request. While nothing changes, every read is conditional. */
export function batchTestActivities(
  deps: StepDependencies & Pick<Dependencies, 'namespaceId' | 'warn'>,
): BatchTestActivities {
  return {
    async testBatch(member, batch, now) {
      if (!batch.pull) return 'untestable';
      const { number, head, base } = batch.pull;
      const giveUp = (why: string): BatchResult => {
        deps.warn(`The batch #${number} has no result, because ${why}. Its pull requests land one at a time.`);
        return 'untestable';
      };
      const { forge, config } = await openStep(deps, assignmentFor(member, deps.namespaceId, batch.id));
      const [pull, tip, checks, onMembers] = await Promise.all([
        readPull(forge, number, head),
        forge.repository.branch(member.base),
        forge.ci.checks(head),
        Promise.all(
          batch.members.map((each) =>
            forge.cached(`checks of member ${each.head}`, DAY, () => forge.ci.checks(each.head)),
          ),
        ),
      ]);
      if (!tip || !pull) return giveUp('someone closed it or pushed to it');
      const settings = { ...ciSettings(config, tip), checks };
      const quietFor = await quietTime(forge, [number, pull.draft], settings, now);
      const ci = {
        ...settings,
        onMembers,
        quietFor,
        isDraft: pull.draft,
        isHalf: batch.isHalf,
        openFor: now - batch.since,
      };

      let step = decideBatchCi(ci);
      // A run cannot be repeated until all its jobs have ended, so limit the wait for that too.
      if (step.do === 'rerun' && (quietFor >= ci.timeout || !(await rerun(forge, step.runs))))
        step = decideBatchCi({ ...ci, maxReruns: 0 });
      if (step.do === 'give-up') return giveUp(step.why);
      if (step.do === 'fail')
        return blameFor(step.failed, await forge.ci.baseChecks(base ?? tip.head), quietFor < ci.timeout);
      if (step.do === 'wait' || step.do === 'rerun') return 'pending';
      if (tip.head !== base && (await hasConflict(forge, number))) return giveUp(`it conflicts with ${member.base}`);
      if (step.do === 'pass') return 'green';
      await forge.pulls.markReady(pull);
      return 'pending';
    },
  };
}

/** Undefined unless it is open and still at that head. */
async function readPull(forge: Forge, number: number, head: string): Promise<PullRequest | undefined> {
  // Reading one pull request in two forms in turn would make neither read conditional, so the branch shows the head.
  const facts = await forge.cached(`batch ${number}`, DAY, () => forge.pulls.facts(number));
  if (!facts) return undefined;
  const [pull, branch] = await Promise.all([forge.pulls.get(number), forge.repository.branch(facts.branch)]);
  return pull.open && branch?.head === head ? pull : undefined;
}

/** This read costs quota, so it is made only before a step that it could change. */
async function hasConflict(forge: Forge, pr: number): Promise<boolean> {
  const { pull } = await forge.state.snapshot({ pr }, { approved: undefined, bots: [], fresh: true });
  return pull?.mergeable === 'conflict';
}
