import type { Order, Turn } from '../../../src/domain/landing/messages.ts';
import type { Repair } from '../../../src/domain/landing/state.ts';
import { createRandom, type Random } from '../../chaos/random.ts';
import { HOUR, MINUTE, SECOND } from '../pull/case.ts';
import { Clock } from './clock.ts';
import { type Commit, ModelledForge } from './modelled-forge.ts';
import { Referee } from './referee.ts';
import type { Incident, PullPlan, Scenario } from './scenario.ts';
import { SimulatedMinion } from './simulated-minion.ts';
import { SimulatedQueue } from './simulated-queue.ts';

const TIME_LIMIT = 12 * HOUR;

/** Connects the forge, the queue and the Minions, and plays the people. */
export class World {
  readonly scenario: Scenario;
  readonly clock = new Clock();
  readonly forge: ModelledForge;
  readonly queue: SimulatedQueue = new SimulatedQueue(this);
  readonly referee: Referee = new Referee(this);
  readonly minions = new Map<string, SimulatedMinion>();
  repair: SimulatedMinion | undefined;
  readonly #random: Random;
  #pushes = 0;

  constructor(scenario: Scenario) {
    this.scenario = scenario;
    this.#random = createRandom(scenario.seed, 'world');
    this.forge = new ModelledForge(scenario, this.clock, this.#random);
  }

  /** `prepare` runs after the branches are made and before they arrive. */
  async run(prepare?: (forge: ModelledForge) => void): Promise<this> {
    const { scenario, clock, forge } = this;
    for (const [index, plan] of scenario.pulls.entries()) {
      const head = forge.commit([forge.base], [String(index + 1)]);
      clock.after(plan.at, () => this.#open(index + 1, plan, head));
    }
    prepare?.(forge);
    for (const incident of scenario.incidents)
      if ('at' in incident.when) clock.after(incident.when.at, () => this.#strike(incident));
    this.#keepPushing();
    this.referee.noteEnd(await clock.run(TIME_LIMIT));
    return this;
  }

  send(from: string, deliver: (queue: SimulatedQueue) => void): void {
    this.#post(`from ${from}`, () => deliver(this.queue));
  }

  /** Returns false if the Minion's workflow has ended. */
  tell(workflowId: string, turn: Turn): boolean {
    const minion = this.minions.get(workflowId);
    if (!minion || minion.state === 'terminated' || minion.state === 'done') return false;
    this.#post(`to ${workflowId}`, () => minion.hear(turn));
    return true;
  }

  /** A squash merge. */
  merge(minion: SimulatedMinion, order: Order | undefined): void {
    const { forge } = this;
    const commit = forge.commit([forge.base], minion.head.content);
    this.referee.noteMerge(minion, order, commit);
    forge.merges.set(minion.pr, commit.sha);
    forge.lastMerge = commit.sha;
    this.#moveBase(commit);
    for (const incident of this.scenario.incidents)
      if ('merges' in incident.when && incident.when.merges === forge.merges.size)
        this.clock.after(this.#random.between(0, 2 * SECOND), () => this.#strike(incident));
  }

  startRepair(): Repair {
    const { forge } = this;
    if (!this.repair || forge.merges.has(this.repair.pr)) {
      const head = forge.commit([forge.base], forge.fixesFor(forge.base));
      this.repair = this.#open(100 + this.minions.size, { at: 0, kind: 'own' }, head);
    }
    return { issue: this.repair.pr, workflowId: this.repair.workflowId };
  }

  #open(pr: number, plan: PullPlan, head: Commit): SimulatedMinion {
    const minion = new SimulatedMinion(this, pr, plan, head);
    this.minions.set(minion.workflowId, minion);
    return minion;
  }

  #post(channel: string, deliver: () => void): void {
    const { latency, repeats } = this.scenario;
    this.clock.send(channel, this.#random.between(0, latency), deliver);
    if (this.#random.chance(repeats)) this.clock.send(channel, this.#random.between(0, latency), deliver);
  }

  #moveBase(commit: Commit): void {
    const { forge, clock } = this;
    forge.base = commit;
    for (const minion of this.minions.values()) if (forge.conflict(minion.head, commit)) minion.wake();
    if (forge.fixesFor(commit).length === 0) return;
    // A person fixes a base that stays red.
    clock.after(HOUR, () => {
      const fixes = forge.fixesFor(forge.base);
      if (fixes.length > 0) this.#moveBase(forge.commit([forge.base], fixes));
    });
  }

  #pushToBase(): void {
    this.#moveBase(this.forge.commit([this.forge.base], [`pushed-${++this.#pushes}`]));
  }

  #keepPushing(): void {
    const { pushEvery, pulls } = this.scenario;
    if (pushEvery === undefined) return;
    this.clock.after(pushEvery, () => {
      this.#pushToBase();
      // A gate-only pull request has only its author to keep up with the base.
      const isLeft = [...this.minions.values()].some(
        ({ kind, state }) => kind !== 'awaits-review' && kind !== 'gate-only' && ['running', 'paused'].includes(state),
      );
      if (isLeft || this.minions.size < pulls.length) this.#keepPushing();
    });
  }

  #strike({ kind, pr }: Incident): void {
    if (kind === 'push-base') this.#pushToBase();
    else if (kind === 'terminate-queue') {
      this.referee.noteTermination();
      this.queue.terminate();
    }
    const minion = this.minions.get(`minion-${pr}`);
    if (minion?.state !== 'running') return;
    if (kind === 'terminate') minion.state = 'terminated';
    if (kind === 'push' && !this.forge.merges.has(pr)) minion.push([], [`${pr}-more-${this.clock.now}`]);
    if (kind !== 'hold' && kind !== 'pause') return;
    if (kind === 'hold') minion.isHeld = true;
    else minion.state = 'paused';
    // The watcher takes a while to notice.
    this.clock.after(this.#random.between(0, kind === 'hold' ? MINUTE : 0), () => minion.wake());
    this.clock.after(this.#random.between(SECOND, 20 * MINUTE), () => {
      if (kind === 'hold') minion.isHeld = false;
      else if (minion.state === 'paused') minion.state = 'running';
      minion.wake();
    });
  }
}
