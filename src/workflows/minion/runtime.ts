import {
  CancellationScope,
  condition,
  defineQuery,
  isCancellation,
  proxySinks,
  setCurrentDetails,
  setHandler,
  TemporalFailure,
  upsertMemo,
} from '@temporalio/workflow';
import { clockTime } from '../../domain/agent/runs.ts';
import { answerAfter } from '../../domain/minion/answer.ts';
import { SCHEDULER_ID } from '../../domain/minion/ids.ts';
import type { Assignment, MinionState } from '../../domain/minion/state.ts';
import type { Phase, State } from '../../domain/minion/status.ts';
import { taskOf } from '../../domain/minion/subject.ts';
import { afterPause, MEMO_KEY, summarize } from '../../domain/minion/summary.ts';
import { withHead } from '../../domain/pull/memory.ts';
import { clip } from '../../domain/text/format.ts';
import type { MetricEvent } from '../../domain/views/metric-events.ts';
import { onSharedQueue } from '../runtime/activities.ts';
import { faultOf } from '../runtime/faults.ts';
import { isHistoryLong } from '../runtime/history.ts';
import { type Message, type MinionSignals, STATUS_QUERY } from '../runtime/messages.ts';
import { handleSignals, signal } from '../runtime/signals.ts';
import type { GruSinks } from '../runtime/sinks.ts';
import { Blocked, Ended, type Ending, Interrupted } from './exits.ts';

const MAX_MESSAGE = 20_000;
const MAX_INBOX = 20;
const FIX_THE_CAUSE = 'Fix the cause of this error, then resume the Minion to retry the step.';

/** A Minion's state and signal handlers. Stages use `call` and `wait`, which handle pause, abandon and interrupt. */
export class Minion {
  readonly state: MinionState;
  /** GitHub may have changed since the Minion last read it. */
  changed = false;
  abandonment: Ending | undefined;
  /** The Minion is ending, and ignores pause, abandon and interrupt. */
  ending = false;
  #interrupted = false;
  #scope: CancellationScope | undefined;

  constructor(state: MinionState) {
    this.state = state;
    setHandler(defineQuery(STATUS_QUERY), () => summarize(state));
    handleSignals<MinionSignals>({
      pause: () => {
        state.paused = true;
        this.#cancel();
      },
      resume: (message) => {
        state.paused = false;
        state.resumed = true;
        this.#receive(message);
      },
      message: (message) => {
        state.resumed ||= state.memory.block !== undefined;
        this.#receive(message);
      },
      abandon: (options) => {
        const replaced = options?.replaced === true;
        this.abandon(replaced ? 'A new Minion takes its place' : 'The operator abandoned it', replaced);
      },
      changed: () => {
        this.changed = true;
      },
      approve: (version) => {
        const { plan } = state.memory;
        if (plan && (version ?? plan.version) === plan.version) state.cleared = plan.version;
        this.changed = true;
      },
      rebase: () => {
        state.wantsUpdate = true;
        this.changed = true;
      },
      configure: (options) => {
        state.assignment.options = { ...state.assignment.options, ...options };
        this.changed = true;
      },
      turn: (turn) => {
        state.turn = turn;
        this.changed = true;
      },
      admitted: (lab) => {
        state.lab ??= lab;
      },
    });
  }

  get assignment(): Assignment {
    return this.state.assignment;
  }

  abandon(reason: string, replaced = false): void {
    this.abandonment ??= { state: 'abandoned', reason, replaced, unclaimed: this.state.lab === undefined };
    this.#cancel();
  }

  /** Cancels the current step, and makes the Minion read GitHub before it does anything else. */
  interrupt(): void {
    this.#interrupted = true;
    this.state.mustLook = true;
    this.#cancel();
  }

  /** Publishes the status to the memo (which can be read without a worker), the Web UI and the log. */
  setStatus(state: State, phase: Phase | undefined, reason: string): void {
    const { status } = this.state;
    const next = { seq: status.seq + 1, state, phase: phase ?? status.phase, reason: clip(reason, 500) };
    if (next.state === status.state && next.phase === status.phase && next.reason === status.reason) return;
    this.state.status = next;
    this.state.changedAt = Date.now();
    const summary = summarize(this.state);
    upsertMemo({ [MEMO_KEY]: summary });
    setCurrentDetails(`**${next.state}**, ${next.phase}: ${next.reason}`);
    proxySinks<GruSinks>().journal.record(summary);
  }

  /** Records a metric event once. `which` distinguishes it from other events of the same kind. */
  count(event: MetricEvent, which = ''): void {
    const { id, startedAt } = this.assignment;
    proxySinks<GruSinks>().journal.count(`${id} ${startedAt} ${event.kind} ${which}`, event);
  }

  /** Runs a step until it completes. Repeats the step after a pause or a rate limit. */
  async call<T>(step: () => Promise<T>): Promise<T> {
    for (;;) {
      await this.#handleStopRequests();
      const scope = new CancellationScope();
      this.#scope = scope;
      try {
        return await scope.run(step);
      } catch (error) {
        // Temporal does not retry an activity that is being cancelled, so it ends in a timeout if its Lab has died.
        if (isCancellation(error) || (scope.consideredCancelled && error instanceof TemporalFailure)) continue;
        const fault = faultOf(error);
        if (fault?.kind === 'taken' && !this.ending) {
          throw new Ended({ state: 'abandoned', reason: fault.message, unclaimed: true, taken: true });
        }
        if (fault?.kind === 'refused' || fault?.kind === 'taken')
          throw new Blocked({ reason: fault.message, needs: FIX_THE_CAUSE, unread: fault.unread });
        if (fault?.kind !== 'limited') throw error;
        const reason = `${fault.message}; going on at ${clockTime(fault.until)}`;
        await this.withStatus('waiting', reason, () => this.wait(() => false, fault.until));
      } finally {
        this.#scope = undefined;
      }
    }
  }

  /** Waits until `isOver` returns true or the time `until` is reached. Does not return while the Minion is paused. */
  async wait(isOver: () => boolean, until?: number): Promise<void> {
    const wakes = (): boolean => isOver() || this.#hasStopRequest();
    while (!isOver() && (until === undefined || Date.now() < until)) {
      if (until === undefined) await condition(wakes);
      else await condition(wakes, until - Date.now(), { summary: clip(this.state.status.reason, 60) });
      await this.#handleStopRequests();
    }
    // Only the main loop can continue as new, and a stage that keeps waiting would never return to it.
    if (!this.ending && isHistoryLong()) throw new Interrupted();
  }

  async withStatus<T>(state: State, reason: string, work: () => Promise<T>): Promise<T> {
    const before = this.state.status;
    this.setStatus(state, undefined, reason);
    const result = await work();
    this.setStatus(before.state, before.phase, before.reason);
    return result;
  }

  /**
   * Takes or releases a permit. A permit uses one of the Lab's slots until the pull request opens or the Minion parks.
   */
  async setPermit(wanted: boolean): Promise<void> {
    const { state } = this;
    if (state.holdsPermit === wanted) return;
    state.holdsPermit = wanted;
    const { workflowId } = state.assignment;
    await (wanted && state.lab
      ? signal(SCHEDULER_ID, 'holdPermit', workflowId, state.lab)
      : signal(SCHEDULER_ID, 'releasePermit', workflowId, state.assignment.pr !== undefined));
  }

  /** Registers with the watcher, so that slash commands reach a Minion that waits without a subscription. */
  async registerWithWatcher(): Promise<void> {
    if (taskOf(this.assignment)) return;
    await onSharedQueue('Listen for commands', { scheduleToCloseTimeout: '1m' })
      .attend(this.assignment)
      .catch(() => {});
  }

  /** Takes a pull request that Gru queued out of the merge queue, so that it cannot merge after a stop. */
  async leaveMergeQueue(): Promise<void> {
    const { state } = this;
    const { pr } = state.assignment;
    if (pr === undefined || state.memory.head?.enqueuedAt === undefined) return;
    const left = await onSharedQueue('Leave the merge queue', { scheduleToCloseTimeout: '1m' })
      .leaveQueue({ ...state.assignment, pr })
      .then(
        () => true,
        () => false,
      );
    if (left) state.memory = withHead(state.memory, { enqueuedAt: undefined });
  }

  /** If this fails, the queue removes the Minion when it does not answer. */
  async leaveLandingQueue(isMerged = false): Promise<void> {
    const { state } = this;
    const { landing } = state.memory;
    if (!landing) return;
    await onSharedQueue('Leave the landing queue', { scheduleToCloseTimeout: '1m' })
      .leaveLanding(state.assignment, landing, isMerged)
      .catch(() => {});
    state.memory = { ...state.memory, landing: undefined };
  }

  #hasStopRequest(): boolean {
    return !this.ending && (this.state.paused || this.#interrupted || this.abandonment !== undefined);
  }

  async #handleStopRequests(): Promise<void> {
    const { state } = this;
    while (this.#hasStopRequest()) {
      if (this.abandonment) throw new Ended(this.abandonment);
      if (!state.paused) {
        this.#interrupted = false;
        throw new Interrupted();
      }
      await this.#waitWhilePaused();
    }
  }

  async #waitWhilePaused(): Promise<void> {
    const { state } = this;
    const { holdsPermit, status } = state;
    await this.leaveMergeQueue();
    await this.leaveLandingQueue();
    // The paused step may have been waiting on the merge queue, so read GitHub again afterwards.
    this.changed = true;
    this.setStatus('paused', undefined, `Paused; \`gru resume ${state.assignment.id}\` goes on`);
    await this.setPermit(false);
    await this.registerWithWatcher();
    await condition(() => !state.paused || this.abandonment !== undefined);
    if (this.abandonment) return;
    const next = afterPause(status);
    this.setStatus(next.state, next.phase, next.reason);
    if (state.lab) await this.setPermit(holdsPermit);
  }

  #cancel(): void {
    if (!this.ending) this.#scope?.cancel();
  }

  #receive(message: Message | undefined): void {
    const text = typeof message === 'string' ? message : message?.message;
    if (typeof text === 'string' && text.trim()) {
      const { inbox } = this.state;
      inbox.push(clip(inbox.length < MAX_INBOX ? text : `${inbox.pop()}\n\n${text}`, MAX_MESSAGE));
      this.state.answer = answerAfter(this.state, text, typeof message === 'object' && message?.quote === true);
    }
    this.changed = true;
  }
}
