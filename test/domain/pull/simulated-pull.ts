import type { Label, LabelChange } from '../../../src/domain/issue/labels.ts';
import type { Block } from '../../../src/domain/minion/block.ts';
import type { Check } from '../../../src/domain/pull/checks.ts';
import { afterCiFix } from '../../../src/domain/pull/fix-attempts.ts';
import {
  afterAnswering,
  afterOpening,
  afterPush,
  afterRefusal,
  afterRerun,
  blockedBy,
  freshMemory,
  resetLimits,
} from '../../../src/domain/pull/memory.ts';
import type { Step } from '../../../src/domain/pull/steps.ts';
import {
  type Case,
  check,
  comment,
  decideOn,
  HEAD,
  mergeable,
  rememberHead,
  removeCi,
  reply,
  review,
  SECOND,
} from './case.ts';

/** The scripted outcomes. Each list is used in order, and its last entry repeats. */
export interface Luck {
  ci: (Check['state'] | 'absent')[];
  fixer: ('commits' | 'nothing' | 'flaky')[];
  update: ('works' | 'fails' | 'unnoticed')[];
  judge: (number | null)[];
  merge: ('merged' | 'refused' | 'ejected' | 'vanished')[];
}

export const EVENTS = [
  'comment',
  'bot',
  'approve',
  'object',
  'push',
  'conflict',
  'behind',
  'base-red',
  'base-green',
  'opt-out',
  'opt-in',
  'draft',
  'close-issue',
  'reopen-issue',
  'resume',
] as const;
export type Event = (typeof EVENTS)[number];

export interface Setting {
  hasCi: boolean;
  /** A workflow that never runs on pull requests. */
  releaseWorkflow: boolean;
  queue: boolean;
  chattyBot: boolean;
}

const MAX_STEPS = 150;

/** A pull request on which each step has the effect that the workflow and GitHub would give it. */
export class SimulatedPull {
  readonly c: Case = mergeable();
  /** The steps taken since the last external event. */
  steps: Step[] = [];
  /** Labels that went on and off, or off and on, with only bookkeeping in between. */
  readonly flaps: Label[] = [];
  readonly #touched = new Set<Label>();
  /** Work that GitHub has started and not finished. */
  readonly #underWay = new Map<string, () => void>();
  readonly #luck: Luck;
  readonly #setting: Setting;
  #serial = 1000;

  constructor(setting: Setting, luck: Luck) {
    this.#setting = setting;
    this.#luck = JSON.parse(JSON.stringify(luck));
    const { c } = this;
    c.comments = [];
    c.memory = afterOpening(freshMemory(), HEAD, c.now);
    Object.assign(c.pull, { draft: true, labels: ['autoMerge'] });
    c.pull.rules.queue = setting.queue;
    if (!setting.hasCi) removeCi(c);
    if (setting.releaseWorkflow) c.pull.workflows.push('Release');
    this.#startCi();
  }

  /** Takes steps until the Minion has ended or waits with no timer. Undefined if it never does. */
  settle(): Step | undefined {
    const { c } = this;
    this.steps = [];
    while (this.steps.length < MAX_STEPS) {
      const { step, memory } = decideOn(c);
      c.memory = memory;
      this.steps.push(step);
      if (step.do === 'finish' || step.do === 'abandon') return step;
      if (!['label', 'block', 'unpark'].includes(step.do)) this.#touched.clear();
      if (step.do !== 'wait') this.#take(step);
      else if (this.#underWay.size > 0) this.#progress();
      else if (step.until === undefined) return step;
      else c.now = step.until;
    }
    return undefined;
  }

  happen(event: Event): void {
    const { c } = this;
    const { pull } = c;
    c.now += 10 * SECOND;
    const fresh = { number: ++this.#serial, createdAt: c.now };
    const effects: Record<Event, () => unknown> = {
      comment: () => c.comments.push(comment('Please rename this.', fresh)),
      bot: () => this.#botSpeaks(),
      approve: () => c.comments.push(review('APPROVED', fresh, pull.head)),
      object: () => c.comments.push(review('CHANGES_REQUESTED', fresh, pull.head)),
      push: () => this.#moveHead(),
      conflict: () => Object.assign(pull, { baseHead: `base${fresh.number}`, mergeable: 'conflict' }),
      behind: () => Object.assign(pull, { baseHead: `base${fresh.number}`, mergeState: 'behind' }),
      'base-red': () => this.#moveBase('failed'),
      'base-green': () => this.#moveBase('passed'),
      'opt-out': () => Object.assign(pull, { labels: pull.labels.filter((label) => label !== 'autoMerge') }),
      'opt-in': () => pull.labels.push('autoMerge'),
      draft: () => Object.assign(pull, { draft: !pull.draft }),
      'close-issue': () => Object.assign(c.issue, { open: false }),
      'reopen-issue': () => Object.assign(c.issue, { open: true }),
      resume: () => c.memory.orphaned || this.#take({ do: 'unpark', byPerson: true }),
    };
    effects[event]();
    this.#touched.clear();
  }

  #take(step: Step): void {
    const { c } = this;
    const { pull } = c;
    switch (step.do) {
      case 'label':
        this.#label(step.change);
        break;
      case 'block':
        this.#block(step.block);
        break;
      case 'note-ejection':
        rememberHead(c, { enqueuedAt: undefined });
        this.#block(step.block);
        break;
      case 'unpark':
        this.#label({ add: [], remove: ['blocked'] });
        c.memory = { ...(step.byPerson ? resetLimits(c.memory, c.now) : c.memory), block: undefined, orphaned: false };
        break;
      case 'orphan':
        this.#label({ add: [], remove: ['readyToMerge'] });
        c.memory.orphaned = true;
        break;
      case 'mark-ready':
        pull.draft = false;
        c.memory.markedReady = true;
        break;
      case 'answer-feedback':
        this.#push();
        c.comments.push(reply(step.feedback, { number: ++this.#serial, createdAt: c.now }));
        c.memory = afterAnswering(c.memory, { handled: step.feedback, leftAlone: [] }, step.fromPerson);
        if (this.#setting.chattyBot) this.#botSpeaks();
        break;
      case 'fix-ci':
        this.#fix(step);
        break;
      case 'rerun':
        c.memory = afterRerun(c.memory, step.checks, c.now);
        this.#startCi();
        break;
      case 'report-red-base':
        c.memory.baseRed = 'waiting';
        break;
      case 'update-branch':
        this.#update();
        break;
      case 'judge':
        rememberHead(c, { verdict: { confidence: this.#draw('judge'), reasoning: 'Because.', remarks: step.remarks } });
        break;
      case 'ask-for-review':
        this.#label({ add: ['needsHumanReview'], remove: ['readyToMerge'] });
        rememberHead(c, { verdict: c.memory.head?.verdict && { ...c.memory.head.verdict, announced: true } });
        break;
      case 'merge':
        this.#merge(step.queue);
        break;
      case 'dequeue':
        pull.inQueue = false;
        this.#underWay.delete('queue');
        rememberHead(c, { enqueuedAt: undefined });
        break;
      default:
        throw new Error(`The simulation does not know the step ${step.do}`);
    }
  }

  #fix(step: Extract<Step, { do: 'fix-ci' }>): void {
    const { c } = this;
    const outcome = this.#draw('fixer');
    if (outcome === 'commits') this.#push();
    c.memory = afterCiFix(c.memory, step, { head: c.pull.head, flaky: outcome === 'flaky' });
  }

  #update(): void {
    const { c } = this;
    const outcome = this.#draw('update');
    if (outcome === 'fails') {
      c.memory.failedUpdates += 1;
      return;
    }
    if (outcome === 'works') {
      Object.assign(c.pull, { mergeable: 'yes', mergeState: 'ok' });
      this.#push();
    }
    Object.assign(c.memory, { failedUpdates: 0, baseRed: undefined });
    rememberHead(c, { contains: { baseHead: c.pull.baseHead, at: c.now } });
  }

  #merge(queue: boolean): void {
    const { c } = this;
    const { pull } = c;
    const outcome = this.#draw('merge');
    if (outcome === 'refused') c.memory = afterRefusal(c.memory, 'No.', c.now);
    else if (!queue) pull.state = 'merged';
    else {
      pull.inQueue = true;
      rememberHead(c, { enqueuedAt: c.now });
      this.#underWay.set('queue', () => {
        pull.inQueue = false;
        if (outcome === 'merged') pull.state = 'merged';
        if (outcome !== 'ejected') return;
        pull.ejection = {
          id: `E${++this.#serial}`,
          reason: 'failed checks',
          commit: 'group',
          checks: [check('failed')],
        };
      });
    }
  }

  #block(block: Block): void {
    this.c.memory = blockedBy(this.c.memory, block);
    this.#label({ add: ['blocked'], remove: [] });
    this.c.pull.labels = this.c.pull.labels.filter((label) => label !== 'readyToMerge');
  }

  #label({ add, remove }: LabelChange): void {
    const { pull } = this.c;
    const added = add.filter((label) => !pull.labels.includes(label));
    const removed = remove.filter((label) => pull.labels.includes(label));
    for (const label of [...added, ...removed]) {
      // One block may follow another for a new reason, but no block may end as soon as it begins.
      if (this.#touched.has(label) && !(label === 'blocked' && added.includes(label))) this.flaps.push(label);
      this.#touched.add(label);
    }
    pull.labels = [...pull.labels.filter((label) => !removed.includes(label)), ...added];
  }

  #push(): void {
    this.#moveHead();
    this.c.memory = afterPush(this.c.memory, this.c.pull.head, this.c.now);
  }

  #moveHead(): void {
    const { pull } = this.c;
    pull.head = `head${++this.#serial}`;
    this.#startCi();
    if (pull.mergeable !== 'yes') return;
    pull.mergeable = 'unknown';
    this.#underWay.set('mergeable', () => Object.assign(pull, { mergeable: 'yes' }));
  }

  #moveBase(state: Check['state']): void {
    if (this.#setting.hasCi)
      Object.assign(this.c.pull, { baseHead: `base${this.#serial}`, baseChecks: [check(state)] });
  }

  #startCi(): void {
    const { pull, now } = this.c;
    const outcome = this.#setting.hasCi ? this.#draw('ci') : 'absent';
    const facts = { id: `job${++this.#serial}`, startedAt: now };
    this.#underWay.delete('ci');
    pull.checks = outcome === 'absent' ? [] : [check('running', facts)];
    if (outcome !== 'absent') this.#underWay.set('ci', () => Object.assign(pull, { checks: [check(outcome, facts)] }));
  }

  #botSpeaks(): void {
    const by = { author: 'linter[bot]', standing: 'bot', number: ++this.#serial, createdAt: this.c.now } as const;
    this.c.comments.push(comment('Consider a rename.', by));
  }

  #progress(): void {
    const [[what, finish] = []] = this.#underWay;
    this.#underWay.delete(what ?? '');
    this.c.now += 5 * SECOND;
    finish?.();
  }

  #draw<K extends keyof Luck>(kind: K): Luck[K][number] {
    const list = this.#luck[kind];
    return (list.length > 1 ? list.shift() : list[0]) as Luck[K][number];
  }
}
