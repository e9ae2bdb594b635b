// A Minion from its open pull request to its merge: the real decisions, with the steps done on the modelled forge.
import { readLandingFacts } from '../../../src/activities/landing/facts.ts';
import type { Turn } from '../../../src/domain/landing/messages.ts';
import { type DecisionResult, decide } from '../../../src/domain/pull/decide.ts';
import { afterPush, afterRerun, carryOver, type Memory, withHead } from '../../../src/domain/pull/memory.ts';
import type { Pull } from '../../../src/domain/pull/snapshot.ts';
import type { Step, StepOf } from '../../../src/domain/pull/steps.ts';
import { type Case, check, MINUTE, mergeable, review, SECOND } from '../pull/case.ts';
import type { Commit } from './modelled-forge.ts';
import type { PullPlan } from './scenario.ts';
import type { World } from './world.ts';

export class SimulatedMinion {
  readonly pr: number;
  readonly workflowId: string;
  readonly kind: PullPlan['kind'];
  head: Commit;
  /** The heads that a person has approved, and those that a clean update made of them. */
  readonly approved = new Set<string>();
  state: 'running' | 'paused' | 'terminated' | 'done' = 'running';
  isHeld = false;
  readonly count = { verdicts: 0, updates: 0, fixes: 0 };
  reason = '';
  readonly #case: Case = mergeable();
  readonly #world: World;
  #isWaiting = false;
  #isChanged = false;
  #epoch = 0;

  constructor(world: World, pr: number, { kind, priority }: PullPlan, head: Commit) {
    this.#world = world;
    this.pr = pr;
    this.workflowId = `minion-${pr}`;
    this.kind = kind;
    this.head = head;
    const { upToDate, maxBatch } = world.scenario;
    const c = this.#case;
    const isForeign = kind === 'fork';
    const adoption = { gateOnly: kind === 'gate-only', isForeign, isForkOrBot: isForeign || kind === 'bot' };
    const isAdopted = adoption.gateOnly || adoption.isForkOrBot;
    Object.assign(c.policy, { upToDate, maxBatch, maxFixAttempts: 5, adoption: isAdopted ? adoption : undefined });
    Object.assign(c, { comments: [], memory: { ...c.memory, head: undefined } });
    Object.assign(c.pull, {
      number: pr,
      labels: ['autoMerge'],
      workflows: [],
      reviewRequired: kind === 'awaits-review',
    });
    c.issue.otherLabels = priority ? [priority] : [];
    if (kind === 'approved' || isForeign) this.#approve();
    // It arrives with a result.
    world.forge.test(head, () => this.#look(), 0);
    world.forge.ciRuns--;
  }

  wake(): void {
    this.#isChanged = true;
    if (this.#isWaiting) this.#next(1);
  }

  hear(turn: Turn): void {
    this.#case.policy.turn = turn;
    this.wake();
  }

  push(parents: Commit[], changes: string[] = []): void {
    this.head = this.#world.forge.commit([this.head, ...parents], changes);
    this.#world.forge.test(this.head, () => this.wake());
    this.wake();
  }

  #next(delay: number, run: () => unknown = () => this.#look()): void {
    const epoch = ++this.#epoch;
    this.#isWaiting = false;
    this.#world.clock.after(delay, () => epoch === this.#epoch && this.state !== 'terminated' && run());
  }

  async #look(): Promise<void> {
    const c = this.#case;
    const { clock, forge } = this.#world;
    if (this.state === 'terminated') return;
    this.#isChanged = false;
    const isMerged = forge.merges.has(this.pr);
    if (this.state === 'paused') {
      this.#remember({ ...c.memory, landing: undefined });
      this.#isWaiting = true;
      return;
    }
    const { step, memory, report, reason } = await this.#decide();
    this.reason = reason;
    this.#remember(memory, isMerged);
    if (report) this.#world.send(this.workflowId, (queue) => queue.report({ ...report, workflowId: this.workflowId }));
    if (step.do === 'finish') this.state = 'done';
    else if (step.do === 'wait') {
      if (step.until === undefined) this.#epoch++;
      else this.#next(step.until - clock.now);
      this.#isWaiting = true;
      this.#askPeople();
    } else
      this.#next(step.do === 'fix-ci' ? MINUTE : SECOND, async () => {
        if (this.state === 'running') await this.#perform(step);
        this.#next(1);
      });
    if (this.#isChanged) this.wake();
  }

  #remember(memory: Memory, isMerged = false): void {
    const ticket = this.#case.memory.landing?.ticket;
    if (ticket !== undefined && ticket !== memory.landing?.ticket)
      this.#world.send(this.workflowId, (queue) => queue.depart({ workflowId: this.workflowId, ticket, isMerged }));
    this.#case.memory = memory;
  }

  async #decide(): Promise<DecisionResult> {
    const { forge, clock, scenario, queue } = this.#world;
    const { issue, comments, memory, policy } = this.#case;
    const { state = 'running', attempt = 1, startedAt } = forge.runs.get(this.head.sha) ?? {};
    const id = `${this.head.sha}-${attempt}`;
    const pull: Pull = {
      ...this.#case.pull,
      state: forge.merges.has(this.pr) ? 'merged' : 'open',
      head: this.head.sha,
      baseHead: forge.base.sha,
      otherLabels: this.isHeld ? ['hold'] : [],
      mergeable: forge.conflict(this.head, forge.base) ? 'conflict' : 'yes',
      mergeState: scenario.isStrict && !this.head.history.has(forge.base.sha) ? 'behind' : 'ok',
      checks: [check(state, { id, startedAt, run: { id: 900, attempt, workflow: 'CI' } })],
    };
    const decideWith = (landing?: Pull['landing']) =>
      decide({ issue, comments, pull: { ...pull, landing } }, memory, { ...policy, holdLabels: ['hold'] }, clock.now);
    const decision = decideWith();
    if (decision.step.do !== 'merge' || policy.upToDate === 'never') return decision;
    const deps = { workflows: { isRunning: () => queue.state !== undefined } };
    const reads = {
      repository: {
        lastMerge: () => forge.lastMerge,
        contains: (ref: string, sha: string) => forge.get(ref).history.has(sha),
      },
      pulls: { facts: (pr: number) => ({ merge: { sha: forge.merges.get(pr) } }) },
    };
    const input = { minion: { repo: 'acme/shop', repoId: 1 }, memory, turn: policy.turn, now: clock.now };
    return decideWith(await readLandingFacts(deps as never, reads as never, pull, input as never));
  }

  async #perform(step: Step): Promise<void> {
    const c = this.#case;
    const { forge, clock } = this.#world;
    switch (step.do) {
      case 'label':
        c.pull.labels = [...c.pull.labels, ...step.change.add].filter((name) => !step.change.remove.includes(name));
        return;
      case 'judge':
        this.count.verdicts++;
        c.memory = withHead(c.memory, { verdict: { confidence: 9, reasoning: '' } });
        return;
      case 'update-branch':
        return this.#update(step);
      case 'fix-ci':
        if (forge.fixesFor(this.head).length === 0) {
          c.memory = withHead(c.memory, { flaky: true });
          return;
        }
        this.count.fixes++;
        this.push([], forge.fixesFor(this.head));
        c.memory = afterPush(c.memory, this.head.sha, clock.now);
        return;
      case 'rerun':
        if (forge.runs.get(this.head.sha)?.state === 'failed') forge.test(this.head, () => this.wake());
        c.memory = afterRerun(c.memory, step.checks, clock.now);
        return;
      case 'merge': {
        // The activity decides again under the lock.
        const { step: again } = await this.#decide();
        if (again.do === 'merge' && again.head === step.head) this.#world.merge(this, c.policy.turn?.order);
        return;
      }
      case 'block':
        if (step.block.liftsAt === undefined) throw new Error(`#${this.pr} is blocked: ${step.block.reason}`);
        c.memory = { ...c.memory, block: { ...step.block, known: [] } };
        return;
      case 'unpark':
        c.memory = { ...c.memory, block: undefined };
        return;
      default:
        throw new Error(`The simulation has no step ${step.do}.`);
    }
  }

  #update({ baseHead, approvals = [] }: StepOf<'update-branch'>): void {
    const c = this.#case;
    const { forge, clock } = this.#world;
    if (this.kind === 'gate-only') throw new Error(`Gru pushed to the gate-only #${this.pr}.`);
    const before = c.memory.head;
    const isClean = !forge.conflict(this.head, forge.base);
    const isSameChange = isClean && before?.sha === this.head.sha;
    if (!isClean) this.#remember({ ...c.memory, landing: undefined });
    if (!this.head.history.has(forge.base.sha)) {
      this.count.updates++;
      this.push([forge.base]);
      c.memory = afterPush(c.memory, this.head.sha, clock.now);
      if (isSameChange) c.memory = carryOver(c.memory, before, approvals);
      if (isSameChange && this.approved.has(before.sha)) this.approved.add(this.head.sha);
    }
    const landing = c.memory.landing && { ...c.memory.landing, updates: c.memory.landing.updates + 1 };
    c.memory = withHead({ ...c.memory, landing }, { contains: { baseHead, at: clock.now } });
  }

  /** In the end, a person approves a fork's new head, and updates or fixes a gate-only pull request. */
  #askPeople(): void {
    const { forge, clock } = this.#world;
    const { head } = this;
    if (this.#case.memory.landing || this.isHeld || forge.runs.get(head.sha)?.state === 'running') return;
    if (this.kind !== 'gate-only' && (this.kind !== 'fork' || this.approved.has(head.sha))) return;
    clock.after(7 * MINUTE, () => {
      if (this.head !== head || this.state !== 'running' || this.#case.memory.landing) return;
      if (this.kind === 'fork') this.#approve();
      else this.push([forge.base], forge.fixesFor(forge.commit([head, forge.base])));
      this.wake();
    });
  }

  #approve(): void {
    const { comments } = this.#case;
    const facts = { number: comments.length + 1, createdAt: this.#world.clock.now };
    comments.push(review('APPROVED', facts, this.head.sha));
    this.approved.add(this.head.sha);
  }
}
