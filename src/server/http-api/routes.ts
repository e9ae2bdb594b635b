import { z } from 'zod';
import { loggedEvent } from '../../domain/agent/events.ts';
import { recordOf } from '../../domain/minion/summary.ts';
import { recordSchema } from '../../domain/minion/summary-schema.ts';
import * as views from '../../domain/views/api-schemas.ts';
import type { Details, Order } from '../../operations/steer.ts';
import { type ApiService, claimSchema, filterSchema, messageText } from './api-service.ts';
import type { MinionDetail } from './minion-detail.ts';
import type { StatusCache } from './status-cache.ts';

/** One route of the REST API. Both the server and the OpenAPI document are built from these. */
export type Route<Input = unknown> = {
  method: 'get' | 'post';
  path: string;
  summary: string;
  /** The query of a GET, or the body of a POST. */
  input?: z.ZodType<Input>;
  /** The response body, or for a stream the data of each event. */
  output: z.ZodType;
  status?: 201;
} & (
  | { answer(id: string, input: Input): Promise<unknown> }
  | { open(id: string): Promise<(after: string | undefined, stop: AbortSignal) => AsyncIterable<Numbered>> }
);

export interface Numbered {
  id: string;
  event: unknown;
}

export function listRoutes(service: ApiService, detail: MinionDetail, statusCache: StatusCache): Route[] {
  const route = <Input>(declared: Route<Input>): Route => declared as Route;
  const order = (name: Order, summary: string, input?: z.ZodType<Details>): Route =>
    route({
      ...{ method: 'post', path: `/api/minions/:id/${name}`, summary, input, output: recordSchema },
      answer: async (id, body) => recordOf(await service.order(id, name, body)),
    });
  return [
    route({
      method: 'get',
      path: '/api/lab',
      summary: 'The Labs of the namespace, the queue, and what is wrong',
      output: views.labViewSchema,
      answer: service.lab,
    }),
    route({
      method: 'get',
      path: '/api/events',
      summary: 'A snapshot of the namespace, and then each change',
      output: views.labEventSchema,
      open: async () => statusCache.events,
    }),
    route({
      method: 'get',
      path: '/api/minions',
      summary: 'The Minions, as `gru status --json` lists them',
      input: filterSchema,
      output: z.array(recordSchema),
      answer: async (_, filter) => (await service.minions(filter)).map(recordOf),
    }),
    route({
      method: 'post',
      path: '/api/minions',
      summary: 'Start a Minion on an issue, or wake its parked one',
      input: claimSchema,
      output: views.startedSchema,
      status: 201,
      async answer(_, request) {
        const started = await service.claim(request);
        return { ...recordOf(started), warnings: started.warnings };
      },
    }),
    route({
      method: 'get',
      path: '/api/minions/:id',
      summary: 'One Minion',
      output: recordSchema,
      answer: async (id) => recordOf(await service.minion(id)),
    }),
    order('pause', 'End its agent and pause it'),
    order(
      'resume',
      'Resume a paused or blocked Minion',
      z.strictObject({
        message: messageText.optional(),
        quote: z.boolean().optional().describe('If it is blocked, also post the message on the issue.'),
      }),
    ),
    order('approve', 'Approve that version of its plan', z.strictObject({ version: z.int().optional() })),
    order('abandon', 'End it permanently and release its issue'),
    order('message', 'Say something to its agent', z.strictObject({ message: messageText })),
    route({
      method: 'get',
      path: '/api/minions/:id/events',
      summary: 'Its log from the start, and then each new event, until it ends',
      output: loggedEvent,
      open: (id) => service.minion(id).then((minion) => (after, stop) => detail.events(minion, after, stop)),
    }),
    route({
      method: 'get',
      path: '/api/minions/:id/log',
      summary: 'A page of its log, by default the last',
      input: z.object({ before: z.coerce.number().int().min(0).optional() }),
      output: views.logPageSchema,
      answer: async (id, { before }) => detail.log(await service.minion(id), before),
    }),
    route({
      method: 'get',
      path: '/api/minions/:id/timeline',
      summary: 'The changes of its status',
      output: views.timelineSchema,
      answer: async (id) => detail.timeline(await service.minion(id)),
    }),
    route({
      method: 'get',
      path: '/api/minions/:id/diff',
      summary: 'What it has committed, against its base',
      output: views.diffSchema,
      answer: async (id) => ({ diff: await detail.diff(await service.minion(id)) }),
    }),
    route({
      method: 'get',
      path: '/api/minions/:id/pull',
      summary: 'The checks on its pull request, and the feedback that it has had',
      output: views.pullViewSchema,
      answer: async (id) => detail.pull(await service.minion(id)),
    }),
  ];
}
