import { NOW } from '../pull/case.ts';

/** Runs events in the order of their time, and events of the same time in the order in which they were added. */
export class Clock {
  now = NOW;
  readonly #events: { at: number; run: () => unknown }[] = [];
  readonly #lastOn = new Map<string, number>();

  after(delay: number, run: () => unknown): void {
    const at = this.now + Math.max(Math.ceil(delay), 1);
    this.#events.splice(this.#events.findLastIndex((event) => event.at <= at) + 1, 0, { at, run });
  }

  /** Like a signal, a message never overtakes an earlier one on its channel. */
  send(channel: string, delay: number, run: () => unknown): void {
    const at = Math.max(this.now + Math.ceil(delay) + 1, this.#lastOn.get(channel) ?? 0);
    this.#lastOn.set(channel, at);
    this.after(at - this.now, run);
  }

  /** Returns whether the events ran out within the limit. */
  async run(limit: number): Promise<boolean> {
    for (let count = 0; count < 100_000; count++) {
      const event = this.#events.shift();
      if (!event) return true;
      if (event.at > NOW + limit) return false;
      this.now = event.at;
      await event.run();
    }
    return false;
  }
}
