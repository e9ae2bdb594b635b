import type { Label, LabelChange } from '../../../src/domain/issue/labels.ts';
import type { Check } from '../../../src/domain/pull/checks.ts';
import type { Comment } from '../../../src/domain/pull/conversation.ts';
import { type Case, check, comment, mergeable, removeCi, review, SECOND } from './case.ts';

/** The scripted outcomes. Each list is used in order, and its last entry repeats. */
export interface Luck {
  ci: (Check['state'] | 'absent')[];
  fixer: ('commits' | 'nothing' | 'flaky' | 'rewords')[];
  answer: ('commits' | 'replies' | 'leaves-alone' | 'holds')[];
  /** Whether the author edits a comment while the agent answers it. Nobody edits one comment twice. */
  edit: boolean[];
  update: ('works' | 'fails' | 'unnoticed')[];
  judge: (number | null)[];
  merge: ('merged' | 'refused' | 'ejected' | 'vanished')[];
}

export const EVENTS = [
  'comment',
  'aside',
  'say-wait',
  'say-wait-aside',
  'hold',
  'unhold',
  'hold-label',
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

export type Trigger = 'label' | 'comment' | 'edit' | 'ready';

/** A workflow that runs on each push, and also on what Gru itself does to the pull request. */
export interface SideWorkflow {
  on: Trigger[];
  fails: 'never' | 'always' | 'with the label' | 'without the label';
  label: Label;
  failsAs: 'failed' | 'interrupted';
  /** GitHub shows the run only after Gru has looked once more. */
  startsLate: boolean;
  /** The tests run on the same events. */
  restartsCi: boolean;
}

export interface Setting {
  hasCi: boolean;
  /** A workflow that never runs on pull requests. */
  releaseWorkflow: boolean;
  queue: boolean;
  chattyBot: boolean;
  side?: SideWorkflow | undefined;
  onlyTestIsRequired?: boolean;
  /** Two more checks. Each push fixes one of them and breaks the other. */
  rivalChecks?: boolean;
}

/** What GitHub, its workflows and people do to a pull request. */
export class SimulatedForge {
  readonly c: Case = mergeable();
  /** Labels that went on and off, or off and on, with only bookkeeping in between. */
  readonly flaps: Label[] = [];
  readonly touched = new Set<Label>();
  /** Work that GitHub has started and not finished. */
  readonly underWay = new Map<string, () => void>();
  /** The holds that a writer has placed and not lifted. */
  readonly holds = new Set<'words' | 'command' | 'label'>();
  readonly setting: Setting;
  readonly #luck: Luck;
  #serial = 1000;
  #pushes = 0;

  constructor(setting: Setting, luck: Luck) {
    this.setting = setting;
    this.#luck = JSON.parse(JSON.stringify(luck));
    const { c } = this;
    c.comments = [];
    Object.assign(c.pull, { draft: true, labels: ['autoMerge'], checks: [] });
    c.pull.rules.queue = setting.queue;
    c.policy.holdLabels = ['wip'];
    if (!setting.hasCi) removeCi(c);
    else if (setting.onlyTestIsRequired) c.pull.rules.requiredChecks = ['test'];
    if (setting.releaseWorkflow) c.pull.workflows.push('Release');
    this.#startAll();
  }

  happen(event: Event): void {
    const { c } = this;
    const { pull } = c;
    const effects: Record<Event, () => unknown> = {
      comment: () => this.say('Please rename this.'),
      aside: () => this.say('@kim is Friday safe?'),
      bot: () => this.#botSpeaks(),
      approve: () => this.#review('APPROVED'),
      object: () => this.#review('CHANGES_REQUESTED'),
      'say-wait': () => this.#hold('words', 'Do not merge this yet.'),
      'say-wait-aside': () => this.#hold('words', "@kim let's not merge this yet"),
      hold: () => this.#hold('command', '/gru hold'),
      unhold: () => [this.say('/gru unhold'), this.holds.delete('words'), this.holds.delete('command')],
      'hold-label': () => this.#toggleHoldLabel(),
      push: () => this.moveHead(),
      conflict: () => Object.assign(pull, { baseHead: `base${this.nextId()}`, mergeable: 'conflict' }),
      behind: () => Object.assign(pull, { baseHead: `base${this.nextId()}`, mergeState: 'behind' }),
      'base-red': () => this.#moveBase('failed'),
      'base-green': () => this.#moveBase('passed'),
      'opt-out': () => this.label({ add: [], remove: ['autoMerge'] }),
      'opt-in': () => this.label({ add: ['autoMerge'], remove: [] }),
      draft: () => Object.assign(pull, { draft: !pull.draft }),
      'close-issue': () => Object.assign(c.issue, { open: false }),
      'reopen-issue': () => Object.assign(c.issue, { open: true }),
      resume: () => undefined,
    };
    effects[event]();
  }

  label({ add, remove }: LabelChange): void {
    const { pull } = this.c;
    const added = add.filter((label) => !pull.labels.includes(label));
    const removed = remove.filter((label) => pull.labels.includes(label));
    for (const label of [...added, ...removed]) {
      // One block may follow another for a new reason, but no block may end as soon as it begins.
      if (this.touched.has(label) && !(label === 'blocked' && added.includes(label))) this.flaps.push(label);
      this.touched.add(label);
    }
    pull.labels = [...pull.labels.filter((label) => !removed.includes(label)), ...added];
    if (added.length + removed.length > 0) this.trigger('label');
  }

  say(body: string, facts: Partial<Comment> = {}): void {
    this.c.comments.push(comment(body, { number: this.nextId(), createdAt: this.c.now, ...facts }));
  }

  /** A comment by Gru. */
  post(body: string): void {
    this.say(body, { author: 'gru', standing: 'self' });
    this.trigger('comment');
  }

  /** Starts the side workflow, if it runs on this event. It sees the labels as they are at the event. */
  trigger(event: Trigger | 'push'): void {
    const { side } = this.setting;
    if (!side || (event !== 'push' && !side.on.includes(event))) return;
    const isOn = this.c.pull.labels.includes(side.label);
    const fails = { never: false, always: true, 'with the label': isOn, 'without the label': !isOn }[side.fails];
    const start = () => {
      this.#start('side', fails ? side.failsAs : 'passed');
      if (side.restartsCi && event !== 'push') this.startCi();
    };
    this.underWay.delete('side');
    if (side.startsLate && event !== 'push') this.underWay.set('side', start);
    else start();
  }

  moveHead(): void {
    const { pull } = this.c;
    Object.assign(pull, { head: `head${this.nextId()}`, checks: [] });
    this.#pushes += 1;
    this.#startAll();
    if (pull.mergeable !== 'yes') return;
    pull.mergeable = 'unknown';
    this.underWay.set('mergeable', () => Object.assign(pull, { mergeable: 'yes' }));
  }

  startCi(): void {
    this.#start('test', this.setting.hasCi ? this.draw('ci') : 'absent');
  }

  rerun(ids: string[]): void {
    for (const { name, state } of this.c.pull.checks.filter(({ id }) => ids.includes(id))) {
      if (name === 'test') this.startCi();
      else this.#start(name, state);
    }
  }

  progress(): void {
    const [[what, finish] = []] = this.underWay;
    this.underWay.delete(what ?? '');
    this.c.now += 5 * SECOND;
    finish?.();
  }

  afterAnswer(): void {
    if (this.setting.chattyBot) this.#botSpeaks();
  }

  nextId(): number {
    return ++this.#serial;
  }

  draw<K extends keyof Luck>(kind: K): Luck[K][number] {
    const list = this.#luck[kind];
    return (list.length > 1 ? list.shift() : list[0]) as Luck[K][number];
  }

  #startAll(): void {
    this.startCi();
    this.trigger('push');
    if (!this.setting.rivalChecks) return;
    this.#start('format', this.#pushes % 2 ? 'passed' : 'failed');
    this.#start('lint', this.#pushes % 2 ? 'failed' : 'passed');
  }

  #start(name: string, outcome: Check['state'] | 'absent'): void {
    const { pull, now } = this.c;
    const facts = { id: `job${this.nextId()}`, name, startedAt: now };
    const show = (...runs: Check[]) => {
      pull.checks = [...pull.checks.filter((each) => each.name !== name), ...runs];
    };
    this.underWay.delete(name);
    if (outcome === 'absent') show();
    else {
      show(check('running', facts));
      this.underWay.set(name, () => show(check(outcome, facts)));
    }
  }

  #review(state: string): void {
    const { c } = this;
    c.comments.push(review(state, { number: this.nextId(), createdAt: c.now }, c.pull.head));
    if (state === 'APPROVED') this.holds.delete('words');
  }

  #hold(kind: 'words' | 'command', body: string): void {
    this.say(body);
    this.holds.add(kind);
  }

  #toggleHoldLabel(): void {
    if (!this.holds.delete('label')) this.holds.add('label');
    this.c.pull.otherLabels = this.holds.has('label') ? ['WIP'] : [];
    this.trigger('label');
  }

  #moveBase(state: Check['state']): void {
    if (this.setting.hasCi)
      Object.assign(this.c.pull, { baseHead: `base${this.nextId()}`, baseChecks: [check(state)] });
  }

  #botSpeaks(): void {
    this.say('Consider a rename.', { author: 'linter[bot]', standing: 'bot' });
  }
}
