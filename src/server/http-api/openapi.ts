import { z } from 'zod';
import { problemSchema } from '../../domain/views/api-schemas.ts';
import type { Route } from './routes.ts';

export function describeApi(routes: Route[], version: string): object {
  const paths: Record<string, Record<string, object>> = {
    '/health': {
      get: { summary: 'Whether the Lab is up', security: [], responses: { 200: { description: 'It is.' } } },
    },
  };
  for (const route of routes) {
    const path = route.path.replace(':id', '{id}');
    paths[path] = { ...paths[path], [route.method]: describeRoute(route) };
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Gru', version },
    security: [{ token: [] }],
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer', description: 'From `gru tower --json`.' } },
    },
    paths,
  };
}

function describeRoute(route: Route): object {
  const { method, path, summary, input, output, status = 200 } = route;
  const isStream = 'open' in route;
  const given = input && schemaOf(input);
  const text = { type: 'string' };
  const parameters = [
    ...(path.includes(':id') ? [{ name: 'id', in: 'path', required: true, schema: text }] : []),
    ...(isStream
      ? [{ name: 'Last-Event-ID', in: 'header', description: 'Go on after this event.', schema: text }]
      : []),
    ...Object.entries((method === 'get' && given?.properties) || {}).map(([name, schema]) => ({
      name,
      in: 'query',
      schema,
    })),
  ];
  const content = (type: string, schema: object): object => ({ content: { [type]: { schema } } });
  return {
    summary,
    parameters,
    ...(method === 'post' &&
      given && { requestBody: { required: Boolean(given.required), ...content('application/json', given) } }),
    responses: {
      [status]: isStream
        ? {
            description: 'Server-sent events, each with this as its data.',
            ...content('text/event-stream', schemaOf(output)),
          }
        : { description: summary, ...content('application/json', schemaOf(output)) },
      default: {
        description: 'What is wrong, and what to do.',
        ...content('application/json', schemaOf(problemSchema)),
      },
    },
  };
}

/** Uses the input form for responses too. That form allows extra fields, which a later release may add. */
function schemaOf(schema: z.ZodType): z.core.JSONSchema.BaseSchema {
  const { $schema: _, ...rest } = z.toJSONSchema(schema, { io: 'input' });
  return rest;
}
