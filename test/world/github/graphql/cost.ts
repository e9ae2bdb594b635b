import { requireTool } from '../../../tools/schemas.ts';
import type { Args } from './context.ts';

export type Price = { cost: number; nodeCount: number; errors: { type: string; message: string }[] };

/** GitHub's rules for page sizes, node count and cost, which it applies before running a query. */
export function price(schema: Args, document: Args, operation: Args, variables: Args): Price {
  const { getNamedType, valueFromASTUntyped } = requireTool('graphql');
  const fragments = new Map<string, Args>(
    document.definitions
      .filter((each: Args) => each.kind === 'FragmentDefinition')
      .map((each: Args) => [each.name.value, each]),
  );
  const defaults = (operation.variableDefinitions ?? [])
    .filter((each: Args) => each.defaultValue)
    .map((each: Args) => [each.variable.name.value, valueFromASTUntyped(each.defaultValue)]);
  const values = { ...Object.fromEntries(defaults), ...variables };
  const argumentsOf = (node: Args) =>
    Object.fromEntries(
      (node.arguments ?? []).map((each: Args) => [each.name.value, valueFromASTUntyped(each.value, values)]),
    );
  const errors: Price['errors'] = [];
  let [fetches, nodeCount] = [0, 0];

  function fieldsOf(type: Args, selectionSet: Args): [Args, Args][] {
    return (selectionSet?.selections ?? []).flatMap((selection: Args) => {
      if (selection.directives?.some((each: Args) => argumentsOf(each).if === (each.name.value === 'skip'))) return [];
      if (selection.kind === 'Field') return [[type, selection]];
      const fragment = selection.kind === 'FragmentSpread' ? fragments.get(selection.name.value) : selection;
      return fieldsOf(
        fragment.typeCondition ? schema.getType(fragment.typeCondition.name.value) : type,
        fragment.selectionSet,
      );
    });
  }
  function walk(parent: Args, selectionSet: Args, parents: number): void {
    for (const [owner, node] of fieldsOf(parent, selectionSet)) {
      const name = node.name.value;
      const field = owner.getFields?.()[name];
      if (!field) continue;
      const type = getNamedType(field.type);
      const { first, last, ids } = argumentsOf(node);
      let size = name === 'nodes' && Array.isArray(ids) ? ids.length : 1;
      if (size > 100)
        errors.push({
          type: 'ARGUMENT_LIMIT',
          message: `You may not provide more than 100 node ids; you provided ${size}.`,
        });
      if (type.name.endsWith('Connection')) {
        size = first ?? last ?? 0;
        const lists = fieldsOf(type, node.selectionSet).some(([, child]) =>
          ['nodes', 'edges'].includes(child.name.value),
        );
        if (lists && (first ?? last) == null)
          errors.push({
            type: 'MISSING_PAGINATION_BOUNDARIES',
            message: `You must provide a \`first\` or \`last\` value to properly paginate the \`${name}\` connection.`,
          });
        else if (first != null && last != null)
          errors.push({
            type: 'INVALID_PAGINATION',
            message: `Passing both \`first\` and \`last\` to paginate the \`${name}\` connection is not supported.`,
          });
        else if (size > 100 || (lists && size < 1))
          errors.push({
            type: 'EXCESSIVE_PAGINATION',
            message: `Requesting ${size} records on the \`${name}\` connection exceeds the \`first\` limit of 100 records.`,
          });
        fetches += parents;
        nodeCount += parents * size;
      }
      walk(type, node.selectionSet, parents * size);
    }
  }
  walk(schema.getRootType(operation.operation), operation.selectionSet, 1);
  if (nodeCount > 500_000)
    errors.push({
      type: 'MAX_NODE_LIMIT_EXCEEDED',
      message: `This query requests up to ${nodeCount.toLocaleString('en')} possible nodes which exceeds the maximum limit of 500,000.`,
    });
  return { cost: Math.max(1, Math.round(fetches / 100)), nodeCount, errors };
}
