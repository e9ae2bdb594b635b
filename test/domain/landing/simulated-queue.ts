// The workflow `landing` and its activities, around the real decisions.
import { type Action, advance, afterBaseCheck, type BaseResult } from '../../../src/domain/landing/advance.ts';
import { afterBuild, afterTest, type BatchResult, type Built } from '../../../src/domain/landing/batch.ts';
import type { Departure, Report } from '../../../src/domain/landing/messages.ts';
import {
  afterDeparture,
  afterReport,
  type Batch,
  emptyQueue,
  type LandingState,
  without,
} from '../../../src/domain/landing/state.ts';
import { afterTelling } from '../../../src/domain/landing/turns.ts';
import { SECOND } from '../pull/case.ts';
import type { World } from './world.ts';

export class SimulatedQueue {
  /** Undefined while the workflow does not run. */
  state: LandingState | undefined;
  readonly batches: number[][] = [];
  readonly openBatches = new Set<number>();
  #isBusy = false;
  /** Changes whenever the timers and activities that are under way no longer count. */
  #epoch = 0;
  readonly #world: World;

  constructor(world: World) {
    this.#world = world;
  }

  report(report: Report): void {
    this.state = afterReport(this.state ?? emptyQueue(), report, this.#world.clock.now);
    this.#step();
  }

  depart(departure: Departure): void {
    this.state &&= afterDeparture(this.state, departure);
    this.#step();
  }

  terminate(): void {
    this.state = undefined;
    this.#isBusy = false;
    this.#epoch++;
    this.openBatches.clear();
  }

  #step(): void {
    if (!this.state || this.#isBusy) return;
    const { clock } = this.#world;
    const { state, action } = advance(this.state, clock.now);
    const epoch = ++this.#epoch;
    this.state = action.do === 'end' ? undefined : state;
    if (action.do === 'end') return;
    this.#isBusy = action.do !== 'wait';
    if (action.do === 'tell') this.state = afterTelling(state, action.turns, clock.now);
    const time = action.do === 'wait' ? action.until - clock.now : action.do === 'tell' ? 1 : SECOND;
    clock.after(time, () => {
      if (epoch !== this.#epoch || !this.state) return;
      this.state = this.#perform(this.state, action);
      this.#isBusy = false;
      this.#step();
    });
  }

  #perform(state: LandingState, action: Action): LandingState {
    const { now } = this.#world.clock;
    switch (action.do) {
      case 'tell':
        return action.turns.reduce(
          (next, { workflowId, turn }) => (this.#world.tell(workflowId, turn) ? next : without(next, workflowId)),
          state,
        );
      case 'build':
        return afterBuild(state, this.#build(action.batch), now);
      case 'test':
        return afterTest(state, this.#test(action.batch), now);
      case 'close':
        this.openBatches.delete(action.batch.id);
        return { ...state, batch: undefined };
      case 'check-base':
        return afterBaseCheck(state, action.mayRepair, this.#checkBase(action.watch.since, action.mayRepair), now);
      default:
        return state;
    }
  }

  #build({ id, members }: Batch): Built {
    const { forge, referee } = this.#world;
    let head = forge.base;
    const included: number[] = [];
    for (const member of members) {
      if (forge.conflict(head, forge.get(member.head))) continue;
      head = forge.commit([head, forge.get(member.head)]);
      included.push(member.pr);
    }
    if (included.length === 0) return { included };
    referee.noteBatch(members, this.openBatches.size);
    this.batches.push(included);
    this.openBatches.add(id);
    forge.test(head);
    return { included, pull: { number: 1000 + this.batches.length, head: head.sha } };
  }

  #test({ pull }: Batch): BatchResult {
    const { forge } = this.#world;
    const head = forge.get(pull?.head ?? '');
    const run = forge.runs.get(head.sha);
    if (run?.state !== 'failed') return run?.state === 'passed' ? 'green' : 'pending';
    if (forge.fixesFor(head).length > 0) return forge.fixesFor(forge.base).length > 0 ? 'base-red' : 'red';
    forge.test(head);
    return 'pending';
  }

  #checkBase(since: number, mayRepair: boolean): BaseResult {
    const { forge, clock, scenario, referee } = this.#world;
    if (clock.now < since + scenario.ciTime) return { is: 'pending' };
    if (forge.fixesFor(forge.base).length > 0)
      return { is: 'red', repair: mayRepair ? this.#world.startRepair() : undefined };
    if (mayRepair) referee.unfinished = undefined;
    return { is: 'clear' };
  }
}
