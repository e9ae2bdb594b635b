import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { hostPid } from './pids.ts';

/** All that the agent was given. */
export interface Run {
  task: string;
  issue: { number: number; title: string; body: string };
  plan?: string;
  feedback: { id: string; author: string; body: string; path?: string; line?: number }[];
  prompt: string;
  env: Record<string, string>;
  cwd: string;
  /** As seen from outside its sandbox. */
  pid: number;
}

/** What the agent does, in this order. */
export interface Act {
  say?: string;
  bash?: string;
  report?: object;
  exit?: number;
}

/** Directs real `command` agents from inside a test. An agent stays at work until `direct` resolves. */
export async function startFakeAgents(direct: (run: Run) => Act | Promise<Act>) {
  const server = createServer(async (request, response) => {
    try {
      const { who, ...run } = (await json(request)) as Run & { who: string };
      response.end(JSON.stringify(await direct({ ...run, pid: hostPid(who) })));
    } catch (error) {
      response.end(JSON.stringify({ say: `The test's script threw: ${error}`, exit: 1 }));
    }
  });
  server.requestTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    command: [process.execPath, fileURLToPath(new URL('agent.mjs', import.meta.url)), url],
    stop() {
      server.close();
      server.closeAllConnections();
    },
  };
}
