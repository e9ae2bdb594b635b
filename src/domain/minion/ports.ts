import { digest } from '../core/digest.ts';
import { counterOf } from './ids.ts';

/** Below the ephemeral ports of Linux and macOS, and above the ports of the usual development servers. */
const FIRST_PORT = 20_000;
const RANGES = 600;
const RANGE_SIZE = 20;

/**
 * The port range reserved for one Minion, which stays the same for its whole life. A Lab assigns ranges in the order of
 * Minion IDs. Each Lab starts at a different offset, since two Labs on one machine may assign the same IDs.
 */
export function portsOf(minionId: string, lab: string): { min: number; max: number } {
  const start = Number.parseInt(digest(lab).slice(0, 6), 36);
  const min = FIRST_PORT + ((start + (counterOf(minionId) ?? 0)) % RANGES) * RANGE_SIZE;
  return { min, max: min + RANGE_SIZE - 1 };
}

export function portVariables(minionId: string, lab: string): Record<string, string> {
  const { min, max } = portsOf(minionId, lab);
  return { GRU_PORT_MIN: String(min), GRU_PORT_MAX: String(max) };
}
