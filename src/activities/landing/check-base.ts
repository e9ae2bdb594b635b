import { isRefused } from '../../domain/core/errors.ts';
import type { BaseResult } from '../../domain/landing/advance.ts';
import { baseCiState } from '../../domain/landing/base-ci.ts';
import type { LandingState } from '../../domain/landing/state.ts';
import type { Assignment } from '../../domain/minion/state.ts';
import { repairKey } from '../../domain/posts/base-repair.ts';
import type { PullFacts } from '../../forge/records.ts';
import type { Forge } from '../../forge/types.ts';
import type { Dependencies } from '../context/dependencies.ts';
import { openStep, type StepDependencies } from '../context/step-context.ts';
import type { StartDependencies } from '../queue/start-task-or-adoption.ts';
import { assignmentFor } from './batch-workspace.ts';
import { ciSettings, DAY, quietTime, rerun } from './read-ci.ts';
import { cancelRepair, closeReverts, isUnderWay, openRepair, wasMerged } from './repair.ts';

type Watch = NonNullable<LandingState['partialMerge']>;

export interface BaseCheckActivities {
  /** Reads CI on the base once. With `mayRepair`, a red base gets an issue and a Minion. */
  checkBase(minion: Assignment, watch: Watch, mayRepair: boolean, now: number): Promise<BaseResult>;
}

const HOUR = 3_600_000;
const [CLEAR, PENDING] = [{ is: 'clear' }, { is: 'pending' }] as const;

/** Follows CI on a base branch that holds the landing queue back. */
export function baseCheckActivities(
  deps: StepDependencies & StartDependencies & Pick<Dependencies, 'namespaceId' | 'git' | 'warn'>,
): BaseCheckActivities {
  return {
    async checkBase(member, watch, mayRepair, now) {
      const step = await openStep(deps, assignmentFor(member, deps.namespaceId, 0));
      const { forge, config } = step;
      // Read the merges before the tip, so that the tip is not older than they are.
      const merges = mayRepair ? await readMerges(forge, watch.prs) : [];
      const tip = await forge.repository.branch(member.base);
      if (!tip) return CLEAR;
      const settings = { ...ciSettings(config, tip), checks: await forge.ci.baseChecks(tip.head) };
      const quietFor = await quietTime(forge, [watch.since, tip.head], settings, now);
      if (!mayRepair) {
        const { is } = baseCiState({ ...settings, quietFor, earlier: [], maxReruns: 0, grace: 0 });
        return is === 'red' || is === 'pending' ? { is } : CLEAR;
      }

      const [first, last] = [merges[0], merges.at(-1)];
      if (!first || !last) return CLEAR;
      // The forge may not show the last merge on the base yet.
      const isEarly = tip.head !== last.sha && now < watch.since + settings.grace;
      if (isEarly && !(await forge.repository.contains(tip.head, last.sha))) return PENDING;
      const earlier = await forge.cached(`checks before ${first.sha}`, DAY, async () =>
        forge.ci.baseChecks(await forge.pulls.commitBefore(first.pr, first)),
      );
      const ci = { ...settings, quietFor, earlier };
      let state = baseCiState(ci);
      if (state.is === 'worth-rerun' && !(await rerun(forge, state.runs))) state = baseCiState({ ...ci, maxReruns: 0 });

      const key = repairKey(last.sha);
      const { repair } = watch;
      const merged = merges.map(({ pr }) => pr);
      if (state.is === 'green') {
        await cancelRepair(deps, forge, member, { key, tip: tip.head, issue: repair?.issue });
        await closeReverts(deps, step, merged);
        return CLEAR;
      }
      // A later commit without a result does not show that the base is repaired.
      if (repair && (await isUnderWay(deps, forge, repair))) return { is: 'red', repair };
      if (repair) {
        if (await wasMerged(deps, forge, member, repair, merges)) await closeReverts(deps, step, merged);
        return CLEAR;
      }
      if (state.is !== 'red') return state.is === 'untested' ? CLEAR : PENDING;
      const unmerged = [...watch.prs, ...(watch.unmerged ?? [])].filter((pr) => !merged.includes(pr));
      const broken = { key, tip: tip.head, merged, unmerged, failed: state.failed };
      // After a refusal, try again only when the base has moved or an hour has passed.
      return forge.cached<BaseResult>(`repair of ${key} at ${tip.head}`, HOUR, async () => {
        try {
          const opened = await openRepair(deps, step, member, broken, watch.since);
          return opened ? { is: 'red', repair: opened } : CLEAR;
        } catch (error) {
          if (!isRefused(error)) throw error;
          deps.warn(
            `${member.base} is red after a part of a batch was merged, and Gru could not start a repair. Nothing lands until a person fixes it. ${error.message}`,
          );
          return { is: 'red' };
        }
      });
    },
  };
}

async function readMerges(forge: Forge, prs: number[]): Promise<({ pr: number } & NonNullable<PullFacts['merge']>)[]> {
  const pulls = await Promise.all(prs.map((pr) => forge.pulls.facts(pr)));
  return pulls.flatMap((pull) => (pull?.merge ? { pr: pull.number, ...pull.merge } : []));
}
