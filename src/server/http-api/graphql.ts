import { readFile } from 'node:fs/promises';
import {
  buildSchema,
  type DocumentNode,
  type ExecutionArgs,
  execute,
  GraphQLError,
  getOperationAST,
  parse,
  subscribe,
  validate,
  visit,
} from 'graphql';
import type { Context } from 'hono';
import type { SSEMessage } from 'hono/streaming';
import { z } from 'zod';
import { checked, readBody } from './rest.ts';
import { serveEvents } from './stream.ts';

/** The standard introspection query is within both limits. */
const MAX_TOKENS = 1000;
const MAX_DEPTH = 12;

const request = z.object({
  query: z.string(),
  variables: z.record(z.string(), z.unknown()).nullish(),
  operationName: z.string().nullish(),
});

/** Queries and mutations answer with JSON, and subscriptions by the protocol of graphql-sse. */
export async function createGraphql(
  rootFor: (stop: AbortSignal) => object,
): Promise<(context: Context) => Promise<Response>> {
  const schema = buildSchema(await readFile(new URL('../server/http-api/schema.graphql', import.meta.url), 'utf8'));
  return async (context) => {
    const { query, variables, operationName } = checked(request, await readBody(context));
    const document = parseShallow(query);
    if (document instanceof GraphQLError) return context.json({ errors: [document] }, 400);
    const errors = validate(schema, document, undefined, { maxErrors: 10 });
    if (errors.length > 0) return context.json({ errors }, 400);

    const args = { schema, document, variableValues: variables, operationName };
    const subscribes = getOperationAST(document, operationName)?.operation === 'subscription';
    if (subscribes || context.req.header('accept') === 'text/event-stream')
      return serveEvents(context, (stop) => results({ ...args, rootValue: rootFor(stop) }, subscribes));
    return context.json(await execute({ ...args, rootValue: rootFor(context.req.raw.signal) }));
  };
}

async function* results(args: ExecutionArgs, subscribes: boolean): AsyncGenerator<SSEMessage> {
  const outcome = await (subscribes ? subscribe(args) : execute(args));
  try {
    for await (const result of Symbol.asyncIterator in outcome ? outcome : [outcome])
      yield { event: 'next', data: JSON.stringify(result) };
  } catch (error) {
    yield { event: 'next', data: JSON.stringify({ errors: [{ message: error instanceof Error && error.message }] }) };
  }
  yield { event: 'complete', data: '' };
}

/**
 * Parses a query and limits its depth. Fragments are not followed: the schema has no cycle, so it limits the depth of a
 * valid query, and introspection has its own validation rule.
 */
function parseShallow(query: string): DocumentNode | GraphQLError {
  try {
    let depth = 0;
    const document = parse(query, { maxTokens: MAX_TOKENS });
    visit(document, {
      SelectionSet: {
        enter() {
          if (++depth > MAX_DEPTH) throw new GraphQLError(`The query is more than ${MAX_DEPTH} levels deep.`);
        },
        leave: () => void depth--,
      },
    });
    return document;
  } catch (error) {
    if (error instanceof GraphQLError) return error;
    throw error;
  }
}
