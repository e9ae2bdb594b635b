import { distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { configSchema } from './schema.ts';

export interface UnknownKey {
  path: string[];
  /** The dotted name that was probably meant. */
  suggestion: string | undefined;
}

type Table = Record<string, unknown>;

/** What a table may hold: keys with fixed names, and tables under names that the user picks. */
interface Layout {
  fixed: Record<string, z.core.$ZodType>;
  named: z.core.$ZodType | undefined;
}

/** Splits parsed TOML into what the schema knows and the rest. */
export function separateUnknownKeys(document: Table): { known: Table; unknown: UnknownKey[] } {
  const unknown: UnknownKey[] = [];
  const keepKnown = (values: Table, layout: Layout, parent: string[]): Table => {
    const entries = Object.entries(values).flatMap(([key, value]) => {
      const path = [...parent, key];
      const named = isTable(value) ? layout.named : undefined;
      const schema = Object.hasOwn(layout.fixed, key) ? layout.fixed[key] : named;
      if (schema === undefined) {
        unknown.push({ path, suggestion: suggest(key, parent, layout) });
        return [];
      }
      const inner = layoutOf(schema);
      return [[key, inner && isTable(value) ? keepKnown(value, inner, path) : value]];
    });
    return Object.fromEntries(entries);
  };
  return { known: keepKnown(document, { fixed: configSchema.shape, named: undefined }, []), unknown };
}

/** Every key that holds a value, by dotted name. `NAME` stands for a name that the user picks. */
export function listKeys(schema: z.core.$ZodType = configSchema, path: string[] = []): [string, z.core.$ZodType][] {
  const layout = layoutOf(schema);
  if (layout === undefined) return [[path.join('.'), schema]];
  const children = Object.entries({ ...layout.fixed, ...(layout.named && { NAME: layout.named }) });
  return children.flatMap(([key, child]) => listKeys(child, [...path, key]));
}

function layoutOf(schema: z.core.$ZodType): Layout | undefined {
  if (schema instanceof z.ZodPrefault) return layoutOf(schema.unwrap());
  if (schema instanceof z.ZodObject) return { fixed: schema.shape, named: schema.def.catchall };
  if (schema instanceof z.ZodRecord) return { fixed: {}, named: schema.valueType };
  return undefined;
}

/** A misspelling of a neighbour, or else the right key in the wrong table. */
function suggest(key: string, parent: string[], layout: Layout): string | undefined {
  const typed = key.toLowerCase().replaceAll('-', '_');
  const [nearest] = Object.keys(layout.fixed)
    .filter((name) => distance(typed, name) <= Math.min(2, name.length / 2) || name.startsWith(`${typed}_`))
    .sort((a, b) => distance(typed, a) - distance(typed, b));
  if (nearest !== undefined) return [...parent, nearest].join('.');
  return listKeys().find(([name]) => name.endsWith(`.${typed}`))?.[0];
}

function isTable(value: unknown): value is Table {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Date);
}
