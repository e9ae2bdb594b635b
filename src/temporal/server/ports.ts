import { randomInt } from 'node:crypto';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { isLoopback } from '../../config/values.ts';
import { GruError } from '../../domain/core/errors.ts';

export const LOOPBACK = '127.0.0.1';
export const TEMPORAL_PORT = 7233;

/** This range avoids Temporal's usual ports and the system's ephemeral ports. */
const PICKED_PORTS = [20_000, 32_000] as const;
const PROBE_TIMEOUT_MS = 2000;

export async function pickPort(avoid: (number | undefined)[] = []): Promise<number> {
  for (let tries = 0; tries < 100; tries++) {
    const port = randomInt(...PICKED_PORTS);
    if (!avoid.includes(port) && (await isFree(port))) return port;
  }
  throw new GruError('refused', `No port on ${LOOPBACK} is free for Temporal. Set temporal.port and temporal.ui_port.`);
}

/** Waits up to a second, since a process that was just killed may still hold the port. */
export async function becomesFree(port: number): Promise<boolean> {
  for (let tries = 0; tries < 10; tries++) {
    if (await isFree(port)) return true;
    await sleep(100);
  }
  return false;
}

export function acceptsConnections(address: string): Promise<boolean> {
  const { host, port } = splitAddress(address);
  return new Promise((resolve) => {
    const socket = connect({ host: host.replace(/^\[|\]$/g, ''), port, timeout: PROBE_TIMEOUT_MS });
    const settle = (accepted: boolean) => (): void => {
      socket.destroy();
      resolve(accepted);
    };
    socket.on('connect', settle(true)).on('error', settle(false));
    // Timers fire before I/O events. If loading a library has blocked the event loop, the connection may be waiting.
    socket.on('timeout', () => setImmediate(settle(false)));
  });
}

export function isLoopbackAddress(address: string): boolean {
  return isLoopback(splitAddress(address).host);
}

export function splitAddress(address: string): { host: string; port: number } {
  const [, host = address, port = TEMPORAL_PORT] = /^(.*):(\d+)$/.exec(address) ?? [];
  return { host, port: Number(port) };
}

async function isFree(port: number): Promise<boolean> {
  const bound = await new Promise<boolean>((resolve) => {
    const server = createServer((socket) => socket.destroy());
    server.on('error', () => resolve(false)).listen(port, LOOPBACK, () => server.close(() => resolve(true)));
  });
  // macOS lets a loopback address be bound beside a listener on all addresses.
  return bound && !(await acceptsConnections(`${LOOPBACK}:${port}`));
}
