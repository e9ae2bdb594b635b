import type { Block } from '../../../src/domain/minion/block.ts';
import type { Assignment } from '../../../src/domain/minion/state.ts';
import { holdComment } from '../../../src/domain/posts/hold.ts';
import { sign } from '../../../src/domain/posts/marker.ts';
import { answersFrom, planReplies } from '../../../src/domain/posts/replies.ts';
import { isRed } from '../../../src/domain/pull/checks.ts';
import { asFeedback, versionOf } from '../../../src/domain/pull/comments/feedback.ts';
import { idOf } from '../../../src/domain/pull/conversation.ts';
import { afterCiFix } from '../../../src/domain/pull/fix-attempts.ts';
import {
  afterAnswering,
  afterOpening,
  afterPush,
  afterRefusal,
  afterRerun,
  afterSelfLift,
  blockedBy,
  carryOver,
  freshMemory,
  resetLimits,
  withHandled,
} from '../../../src/domain/pull/memory.ts';
import type { Step, StepOf } from '../../../src/domain/pull/steps.ts';
import { type Case, check, decideOn, HEAD, rememberHead, SECOND } from './case.ts';
import { type Event, type Luck, type Setting, SimulatedForge } from './simulated-forge.ts';

const MAX_STEPS = 400;
const MINION = { id: 'M001', startedAt: 0 } as unknown as Assignment;

/** A pull request on which each step has the effect that src/workflows/minion and GitHub would give it. */
export class SimulatedPull {
  readonly forge: SimulatedForge;
  readonly c: Case;
  /** The steps taken since the last external event. */
  steps: Step[] = [];

  constructor(setting: Setting, luck: Luck) {
    this.forge = new SimulatedForge(setting, luck);
    this.c = this.forge.c;
    this.c.memory = afterOpening(freshMemory(), HEAD, this.c.now);
  }

  /** Takes steps until the Minion has ended or waits with no timer. Undefined if it never does. */
  settle(): Step | undefined {
    const { c, forge } = this;
    this.steps = [];
    while (this.steps.length < MAX_STEPS) {
      const { step, memory, report } = decideOn(c);
      c.memory = memory;
      this.steps.push(step);
      if (step.do === 'finish' || step.do === 'abandon') return step;
      if (!['label', 'block', 'unpark'].includes(step.do)) forge.touched.clear();
      if (step.do !== 'wait') this.#take(step);
      // It is alone in the landing queue, so its turn comes at once.
      else if (report && report.ticket !== c.policy.turn?.ticket)
        c.policy.turn = { ticket: report.ticket, place: 1, order: { id: c.now, do: 'land' } };
      else if (forge.underWay.size > 0) forge.progress();
      else if (step.until === undefined) return step;
      else c.now = step.until;
      if (c.pull.labels.includes('readyToMerge') && c.pull.labels.includes('needsHumanReview'))
        throw new Error(`It has both labels after the step ${step.do}`);
    }
    return undefined;
  }

  happen(event: Event): void {
    this.c.now += 10 * SECOND;
    this.forge.happen(event);
    if (event === 'resume' && !this.c.memory.orphaned) this.#take({ do: 'unpark', byPerson: true });
    this.forge.touched.clear();
  }

  #take(step: Step): void {
    const { c, forge } = this;
    const { pull } = c;
    switch (step.do) {
      case 'label':
        forge.label(step.change);
        break;
      case 'block':
        this.#block(step.block);
        break;
      case 'note-ejection':
        rememberHead(c, { enqueuedAt: undefined });
        this.#block(step.block);
        break;
      case 'unpark':
        forge.label({ add: [], remove: ['blocked'] });
        c.memory = step.byPerson ? resetLimits(c.memory, c.now) : afterSelfLift(c.memory);
        c.memory = { ...c.memory, block: undefined, orphaned: false };
        break;
      case 'orphan':
        forge.label({ add: [], remove: ['readyToMerge'] });
        c.memory.orphaned = true;
        break;
      case 'mark-ready':
        forge.trigger('edit');
        if (pull.draft) forge.trigger('ready');
        pull.draft = false;
        c.memory.markedReady = true;
        break;
      case 'announce-hold':
        forge.post(sign(holdComment(MINION, step.holds)));
        c.memory = withHandled(
          c.memory,
          step.holds.map(({ key }) => key),
        );
        break;
      case 'answer-feedback':
        this.#answer(step);
        break;
      case 'fix-ci':
        this.#fix(step);
        break;
      case 'rerun':
        c.memory = afterRerun(c.memory, step.checks, c.now);
        forge.rerun(step.checks);
        break;
      case 'report-red-base':
        forge.trigger('comment');
        c.memory.baseRed = 'waiting';
        break;
      case 'update-branch':
        this.#update(step);
        break;
      case 'judge':
        rememberHead(c, { verdict: { confidence: forge.draw('judge'), reasoning: 'Because.', remarks: step.remarks } });
        break;
      case 'ask-for-review':
        forge.trigger('comment');
        forge.label({ add: ['needsHumanReview'], remove: ['readyToMerge'] });
        rememberHead(c, { verdict: c.memory.head?.verdict && { ...c.memory.head.verdict, announced: true } });
        break;
      case 'merge':
        this.#merge(step.queue);
        break;
      case 'dequeue':
        pull.inQueue = false;
        forge.underWay.delete('queue');
        rememberHead(c, { enqueuedAt: undefined });
        break;
      default:
        throw new Error(`The simulation does not know the step ${step.do}`);
    }
  }

  #answer({ feedback: ids, fromPerson }: StepOf<'answer-feedback'>): void {
    const { c, forge } = this;
    const outcome = forge.draw('answer');
    c.now += SECOND;
    const asked = c.comments.filter((each) => ids.includes(idOf(each)));
    const feedback = asked.map((each) => {
      const seen = { id: idOf(each), version: versionOf(each), excerpt: each.body };
      if (!each.editedAt && forge.draw('edit')) Object.assign(each, { body: `${each.body} Soon.`, editedAt: c.now });
      return { ...asFeedback(each), seen };
    });
    if (outcome === 'commits') {
      this.#push();
      c.memory = decideOn(c).memory;
    }
    const replies = outcome === 'leaves-alone' ? [] : ids.map((to) => ({ to, body: 'Done.', resolved: true }));
    const report = { outcome: 'done', summary: 'Done.', replies, hold: outcome === 'holds' } as const;
    const pushed = outcome === 'commits' ? c.pull.head : undefined;
    const planned = planReplies(MINION, feedback, { report, pushed, followUps: [] });
    for (const { post } of planned) forge.post(sign(post));
    if (planned.some(({ post }) => post.text.includes('/gru unhold'))) forge.holds.add('words');
    c.memory = afterAnswering(c.memory, answersFrom(feedback, planned), fromPerson);
    forge.afterAnswer();
  }

  #fix(step: StepOf<'fix-ci'>): void {
    const { c, forge } = this;
    const outcome = forge.draw('fixer');
    if (outcome === 'commits') this.#push();
    if (outcome === 'rewords') {
      const red = c.pull.checks.filter(isRed).map(({ id }) => id);
      forge.trigger('edit');
      if (red.length > 0) c.memory = afterRerun(c.memory, red, c.now);
    }
    c.memory = afterCiFix(c.memory, step, { head: c.pull.head, flaky: outcome === 'flaky' });
  }

  #update({ approvals = [] }: StepOf<'update-branch'>): void {
    const { c } = this;
    const cleanFrom = c.pull.mergeable === 'yes' ? c.memory.head : undefined;
    const outcome = this.forge.draw('update');
    if (outcome === 'fails') {
      c.memory.failedUpdates += 1;
      return;
    }
    if (outcome === 'works') {
      Object.assign(c.pull, { mergeable: 'yes', mergeState: 'ok' });
      this.#push();
      if (cleanFrom) c.memory = carryOver(c.memory, cleanFrom, approvals);
    }
    Object.assign(c.memory, { failedUpdates: 0, baseRed: undefined });
    rememberHead(c, { contains: { baseHead: c.pull.baseHead, at: c.now } });
  }

  #merge(queue: boolean): void {
    const { c } = this;
    const { pull } = c;
    if (this.forge.holds.size > 0) throw new Error(`It merges under a hold by ${[...this.forge.holds]}`);
    const outcome = this.forge.draw('merge');
    if (outcome === 'refused') c.memory = afterRefusal(c.memory, 'No.', c.now);
    else if (!queue) pull.state = 'merged';
    else {
      pull.inQueue = true;
      rememberHead(c, { enqueuedAt: c.now });
      this.forge.underWay.set('queue', () => {
        pull.inQueue = false;
        if (outcome === 'merged') pull.state = 'merged';
        if (outcome !== 'ejected') return;
        pull.ejection = {
          id: `E${this.forge.nextId()}`,
          reason: 'failed checks',
          commit: 'group',
          checks: [check('failed')],
        };
      });
    }
  }

  #block(block: Block): void {
    this.c.memory = blockedBy(this.c.memory, block);
    this.forge.trigger('comment');
    // A block takes the ready label off whatever came just before, so that is no flap.
    this.forge.touched.delete('readyToMerge');
    this.forge.label({ add: ['blocked'], remove: ['readyToMerge'] });
    this.forge.touched.delete('readyToMerge');
  }

  #push(): void {
    this.forge.moveHead();
    this.c.memory = afterPush(this.c.memory, this.c.pull.head, this.c.now);
  }
}
