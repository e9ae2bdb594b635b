import { Refusal } from '../core/errors.ts';
import type { Mergeability } from '../core/merge.ts';
import type { Pull, Token, User } from '../model.ts';
import type { World } from '../world.ts';

/** What one request knows. Mergeability is read once in it, however many fields ask. */
export type Context = { w: World; token: Token; user: User; mergeability: Map<Pull, Promise<Mergeability>> };
/** An object of the schema: each field is a value, or a function of the field's arguments. */
export type Node = Record<string, unknown>;
export type Args = ReturnType<typeof JSON.parse>;

export const upper = (text: string | null | undefined) => text?.toUpperCase() ?? null;
export const notFound = (what: string) => new Refusal(404, `Could not resolve to ${what}.`);

export function connection<T>(x: Context, items: T[], args: Args, render: (item: T) => unknown): Node {
  const cursor = (index: number) => Buffer.from(`cursor:${index}`).toString('base64');
  const indexOf = (text: string) => Number(Buffer.from(text, 'base64').toString().slice(7));
  let start = args.after ? indexOf(args.after) + 1 : 0;
  let end = args.before ? indexOf(args.before) : items.length;
  if (Number.isNaN(start + end))
    throw new Refusal(422, `\`${args.after ?? args.before}\` does not appear to be a valid cursor.`);
  const cap = x.w.switches.graphqlPageSize;
  if (args.first) end = Math.min(end, start + Math.min(args.first, cap));
  if (args.last) start = Math.max(start, end - Math.min(args.last, cap));
  const shown = items.slice(start, end);
  const any = shown.length > 0;
  return {
    totalCount: items.length,
    nodes: () => shown.map((item) => render(item)),
    edges: () => shown.map((item, index) => ({ cursor: cursor(start + index), node: () => render(item) })),
    pageInfo: {
      hasNextPage: end < items.length,
      hasPreviousPage: start > 0,
      startCursor: any ? cursor(start) : null,
      endCursor: any ? cursor(end - 1) : null,
    },
  };
}

export const emptyConnection = (x: Context) => (args: Args) => connection(x, [], args, () => null);
