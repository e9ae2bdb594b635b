import { LRUCache } from 'lru-cache';
import { derived, requireTool } from '../../../tools/schemas.ts';
import { Refusal } from '../core/errors.ts';
import type { ApiRequest } from '../http/api.ts';
import { type Bucket, remaining } from '../http/quota.ts';
import { Reply } from '../http/reply.ts';
import { iso } from '../world.ts';
import type { Args, Context, Node } from './context.ts';
import { price } from './cost.ts';
import { mutations } from './mutations.ts';
import { queries } from './queries.ts';

const ERROR_TYPES: Record<number, string> = { 403: 'FORBIDDEN', 404: 'NOT_FOUND', 410: 'NOT_FOUND' };

// The schema never changes, so every stand-in in a process shares it and the queries checked against it.
let schema: Args;
const documents = new LRUCache<string, Args>({ max: 200 });

export async function serveGraphql({ w, token, text }: ApiRequest, bucket: Bucket): Promise<Reply> {
  const graphql = requireTool('graphql');
  schema ??= loadSchema();
  const reject = (errors: { message: string }[]) => {
    for (const { message } of errors) w.violations.push(`POST /graphql: ${message}`);
    return new Reply(200, { errors });
  };
  let request: Args;
  let document: Args;
  try {
    request = JSON.parse(text);
    document = documents.get(request.query) ?? graphql.parse(request.query);
  } catch (error) {
    return reject([{ message: (error as Error).message }]);
  }
  if (!documents.has(request.query)) {
    // GitHub lets fields of different types share a name across fragments, and gh relies on it.
    const errors = graphql.validate(
      schema,
      document,
      graphql.specifiedRules.filter((rule: unknown) => rule !== graphql.OverlappingFieldsCanBeMergedRule),
    );
    if (errors.length > 0) return reject(errors);
    documents.set(request.query, document);
  }
  const operation = graphql.getOperationAST(document, request.operationName);
  if (!operation) return reject([{ message: 'An operation name is required' }]);
  const { cost, nodeCount, errors } = price(schema, document, operation, request.variables);
  if (errors.length > 0) return reject(errors);

  const x: Context = { w, token, user: token.user, mergeability: new Map() };
  const after = { ...bucket, used: bucket.used + cost };
  const rateLimit = {
    cost,
    nodeCount,
    limit: after.limit,
    used: after.used,
    remaining: remaining(after),
    resetAt: iso(after.reset * 1000),
  };
  const rootValue = operation.operation === 'mutation' ? mutations(x) : { ...queries(x), rateLimit };
  const result = await graphql.execute({
    schema,
    document,
    rootValue,
    variableValues: request.variables,
    operationName: request.operationName,
    fieldResolver,
  });
  if (!('data' in result)) return reject(result.errors);
  const shown = result.errors?.map(({ originalError: cause, path, locations, message }: Args) => {
    if (!(cause instanceof Refusal)) w.violations.push(`POST /graphql at ${path?.join('.')}: ${message}`);
    const detail = cause?.errors?.[0];
    return {
      type: ERROR_TYPES[cause?.status] ?? 'UNPROCESSABLE',
      path,
      locations,
      message: typeof detail === 'string' ? detail : (detail?.message ?? message),
    };
  });
  return Object.assign(new Reply(200, { data: result.data, errors: shown }), { cost });
}

function fieldResolver(source: Node, args: Args, _context: unknown, info: Args): unknown {
  if (!(info.fieldName in source))
    throw new Error(`The stand-in does not implement ${info.parentType.name}.${info.fieldName}`);
  const value = source[info.fieldName];
  return typeof value === 'function' ? value(args) : value;
}

function loadSchema() {
  const { buildASTSchema, parse, print, visit } = requireTool('graphql');
  const text = derived('@octokit/graphql-schema', 'schema.graphql', 'bare', (source) =>
    print(
      visit(parse(source), {
        StringValue: (_node: unknown, key: string) => (key === 'description' ? null : undefined),
      }),
    ),
  );
  const built = buildASTSchema(parse(text, { noLocation: true }), { assumeValid: true, assumeValidSDL: true });
  // GitHub serves ids beyond 32 bits as `Int`.
  for (const type of Object.values<Args>(built.getTypeMap())) {
    const field = type.getFields?.().databaseId;
    if (field) field.type = built.getType('Float');
  }
  return built;
}
