import { derived, requireTool } from '../../../tools/schemas.ts';

type Schema = Record<string, unknown>;
export type Operation = {
  query: Record<string, Schema>;
  body?: Schema;
  bodyRequired?: boolean;
  responses: Record<string, Schema | null>;
};
export type Description = ReturnType<typeof loadDescription>;

/** Raise when `prune` or the exceptions change, so that the cached copy is made again. */
const REVISION = 2;
const PROSE = ['description', 'title', 'example', 'examples', 'default', 'discriminator', 'deprecated', 'readOnly'];

/** GitHub's OpenAPI description, cut down to these routes. Validators are compiled on first use. */
export function loadDescription(routes: string[]) {
  const text = derived('@octokit/openapi', 'generated/api.github.com.json', `${REVISION} ${routes}`, (source) =>
    JSON.stringify(prune(source, routes)),
  );
  const { operations, schemas } = JSON.parse(text) as {
    operations: Record<string, Operation>;
    schemas: Record<string, Schema>;
  };
  const Ajv = requireTool('ajv');
  const ajv = new Ajv({
    strict: false,
    logger: false,
    validateSchema: false,
    meta: false,
    inlineRefs: false,
    code: { optimize: false },
  });
  requireTool('ajv-formats')(ajv, ['date-time', 'uri']);
  for (const [name, schema] of Object.entries(schemas)) ajv.addSchema(schema, name);
  /** What is wrong with the value, if anything. */
  const problem = (schema: Schema, value: unknown): string | undefined =>
    ajv.validate(schema, value) ? undefined : ajv.errorsText(ajv.errors.slice(0, 4));
  return {
    problem,
    operations,
    queryProblem(route: string, query: URLSearchParams) {
      for (const [name, value] of query) {
        const schema = operations[route]?.query[name];
        // GitHub's own Link headers carry `after` on issue lists.
        if (!schema && name !== 'after') return `unknown query parameter "${name}"`;
        const typed =
          schema?.type === 'integer' ? Number(value) : schema?.type === 'boolean' ? value === 'true' : value;
        const wrong = schema && problem(schema, typed);
        if (wrong) return `query parameter "${name}": ${wrong}`;
      }
      return undefined;
    },
    responseProblem(route: string, status: number, body: unknown) {
      const schema = operations[route]?.responses[status];
      // The description lists few of the errors that GitHub gives, and their shapes loosely.
      if (status >= 300) return undefined;
      if (schema === undefined) return `status ${status} is not described`;
      return schema === null || body === undefined ? undefined : problem(schema, body);
    },
  };
}

function prune(source: string, routes: string[]) {
  const api = JSON.parse(source);
  applyExceptions(api.components.schemas);
  const follow = (node: { $ref?: string }) =>
    node.$ref
      ?.split('/')
      .slice(1)
      .reduce((parent, key) => parent[key], api) ?? node;
  const schemas: Record<string, unknown> = {};
  function convert(node: Schema): Schema {
    if (typeof node.$ref === 'string') {
      const name = node.$ref.split('/').at(-1) as string;
      if (!(name in schemas)) {
        schemas[name] = {};
        schemas[name] = convert(follow(node));
      }
      return node.nullable ? { anyOf: [{ type: 'null' }, { $ref: name }] } : { $ref: name };
    }
    const out: Schema = {};
    for (const [key, value] of Object.entries(node)) {
      if (PROSE.includes(key) || key.startsWith('x-') || key === 'nullable') continue;
      if (key === 'properties')
        out[key] = Object.fromEntries(
          Object.entries(value as Record<string, Schema>).map(([name, each]) => [name, convert(each)]),
        );
      // Many of GitHub's `oneOf` alternatives overlap.
      else if (['oneOf', 'anyOf', 'allOf'].includes(key))
        out[key === 'oneOf' && !node.anyOf ? 'anyOf' : key] = (value as Schema[]).map(convert);
      else
        out[key] =
          ['items', 'additionalProperties'].includes(key) && typeof value === 'object'
            ? convert(value as Schema)
            : value;
    }
    return node.nullable ? { anyOf: [{ type: 'null' }, out] } : out;
  }
  const json = (holder: { $ref?: string } | undefined) => {
    const schema = holder && follow(holder).content?.['application/json']?.schema;
    return schema ? convert(schema) : null;
  };
  const operations = routes.map((route) => {
    const [method = '', path = ''] = route.split(' ');
    const operation = method === 'WEBHOOK' ? api['x-webhooks'][path]?.post : api.paths[path]?.[method.toLowerCase()];
    if (!operation) throw new Error(`${route} is not in GitHub's OpenAPI description.`);
    const query = (operation.parameters ?? []).map(follow).filter((parameter: Schema) => parameter.in === 'query');
    return [
      route,
      {
        query: Object.fromEntries(
          query.map((parameter: { name: string; schema: Schema }) => [parameter.name, convert(parameter.schema)]),
        ),
        body: json(operation.requestBody) ?? undefined,
        bodyRequired: operation.requestBody?.required,
        responses: Object.fromEntries(
          Object.keys(operation.responses)
            .filter((status) => status < '300')
            .map((status) => [status, json(operation.responses[status])]),
        ),
      },
    ];
  });
  return { operations: Object.fromEntries(operations), schemas };
}

/** Where the description contradicts itself or GitHub. */
function applyExceptions(schemas: ReturnType<typeof JSON.parse>): void {
  // An installation's account is a user or an enterprise, not both.
  schemas.installation.properties.account = { $ref: '#/components/schemas/simple-user' };
  // Outdated and file-level comments have no line.
  for (const name of ['pull-request-review-comment', 'review-comment']) {
    for (const key of ['line', 'original_line']) schemas[name].properties[key].nullable = true;
  }
  for (const name of ['pull-request', 'pull-request-simple']) {
    const label = schemas[name].properties.labels.items.properties;
    for (const key of ['description', 'archived_at']) if (label[key]) label[key].nullable = true;
  }
}
