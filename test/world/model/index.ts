import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { anthropic } from './anthropic.ts';
import { openai } from './openai.ts';
import { type Script, type Turn, turnOf } from './script.ts';

export { type Entry, type Fault, type Move, type Script, steps, TOKENS_PER_ANSWER, type Turn } from './script.ts';

export interface Model {
  url: string;
  /** Every turn that the script was asked about, with the request as it came. */
  requests: (Turn & { body: unknown })[];
  setScript(script: Script): void;
  stop(): Promise<void>;
}

const WIRE_FORMATS = [anthropic, openai];

/** A model on loopback that answers the real agent CLIs from a script. */
export async function startModel(options: { script: Script }): Promise<Model> {
  let script = options.script;
  const requests: Model['requests'] = [];

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const wire = WIRE_FORMATS.find(({ path }) => path === request.url?.split('?')[0]);
    if (!wire || request.method !== 'POST') return void response.writeHead(404).end();
    const body = await json(request);
    const turn = turnOf(wire.history(body));
    if (wire.isOver(turn.history)) return wire.answer(response, body, { text: 'Reported.' });
    requests.push({ ...turn, body });
    try {
      wire.answer(response, body, await script(turn));
    } catch (error) {
      // A 400 is not retried, so the agent's log shows the script's mistake at once.
      wire.answer(response, body, { error: { status: 400, message: `The model's script threw: ${error}` } });
    }
  }

  const server = createServer((request, response) => serve(request, response).catch(() => response.destroy()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests,
    setScript(next) {
      script = next;
    },
    async stop() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}
