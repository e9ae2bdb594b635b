// The rules of landing, checked against the modelled forge and not against anything that Gru believes.
import type { Order } from '../../../src/domain/landing/messages.ts';
import type { Batch } from '../../../src/domain/landing/state.ts';
import { type Commit, keyOf } from './modelled-forge.ts';
import type { SimulatedMinion } from './simulated-minion.ts';
import type { World } from './world.ts';

export class Referee {
  readonly faults: string[] = [];
  /** The batch that is merged in part, until the rest is merged or CI has passed on the base. */
  unfinished: Commit | undefined;
  /** Everything that Gru has merged. */
  readonly #landed = new Set<string>();
  /** The batches of terminated queues. A member that had its order may still merge. */
  readonly #orphans = new Set<string | undefined>();
  readonly #world: World;

  constructor(world: World) {
    this.#world = world;
  }

  noteBatch(members: Batch['members'], othersOpen: number): void {
    const { scenario, minions } = this.#world;
    this.#require(othersOpen === 0, 'two batches at once');
    this.#require(members.length <= scenario.maxBatch, 'a batch that is too large');
    this.#require(!scenario.isStrict, 'a batch in a strict base');
    for (const { workflowId, head, pr } of members) {
      const minion = minions.get(workflowId);
      const needsApproval = minion?.kind === 'bot' || minion?.kind === 'fork';
      this.#require(!needsApproval || minion.approved.has(head), `#${pr} in a batch without an approval`);
    }
  }

  noteMerge(minion: SimulatedMinion, order: Order | undefined, result: Commit): void {
    const { forge, scenario } = this.#world;
    const { pr, head, kind } = minion;
    this.#require(!forge.merges.has(pr), `#${pr} merged twice`);
    this.#require(!minion.isHeld, `#${pr} merged past a hold`);
    this.#require(kind !== 'awaits-review', `#${pr} merged without its review`);
    this.#require(kind !== 'fork' || minion.approved.has(head.sha), `#${pr} merged without an approval`);
    this.#require(forge.runs.get(head.sha)?.state === 'passed', `#${pr} merged without green CI`);
    this.#require(!scenario.isStrict || head.history.has(forge.base.sha), `#${pr} merged while behind`);
    if (scenario.upToDate === 'never') return;

    for (const change of head.content) this.#landed.add(change);
    const tested = order?.do === 'merge' ? forge.get(order.testedAs) : head;
    const isTested =
      forge.runs.get(tested.sha)?.state === 'passed' && [...this.#landed].every((change) => tested.content.has(change));
    this.#require(isTested, `#${pr} merged in an untested combination`);
    this.#require(!forge.seenRed.has(keyOf(result.content)), `#${pr} merged in a combination that has failed`);
    const mayGoOn = !this.unfinished || this.unfinished === tested || minion === this.#world.repair;
    this.#require(mayGoOn, `#${pr} merged before CI had passed on a part of a batch`);
    const isWhole = [...tested.content].every((change) => result.content.has(change));
    this.unfinished = isWhole || this.#orphans.has(tested.sha) ? undefined : tested;
  }

  /** What the queue has seen is lost with it. */
  noteTermination(): void {
    this.#world.forge.seenRed.clear();
    this.#orphans.add(this.#world.queue.state?.batch?.pull?.head);
    this.unfinished = undefined;
  }

  noteEnd(hasRested: boolean): void {
    const { minions, queue, forge } = this.#world;
    this.#require(hasRested && queue.state === undefined, 'it never came to rest');
    this.#require(queue.openBatches.size === 0, 'a batch was left open');
    for (const { pr, kind, state, count, reason } of minions.values()) {
      if (kind === 'awaits-review' && this.#world.scenario.conflicts.length === 0)
        this.#require(count.updates === 0, `#${pr} updated while it waits for a review`);
      if (kind !== 'awaits-review' && state !== 'terminated')
        this.#require(forge.merges.has(pr), `#${pr} starved: ${reason}`);
    }
  }

  #require(isMet: boolean, fault: string): void {
    if (!isMet) this.faults.push(fault);
  }
}
