import { distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { configSchema } from './schema.ts';

export interface UnknownKey {
  path: string[];
  /** The key that was probably meant. */
  suggestion?: string[] | undefined;
  /** The key is in a `[repos]` entry, but is valid only at the top level. */
  isLabWide?: boolean;
}

type Table = Record<string, unknown>;

/** What a table may hold: keys with fixed names, and tables under names that the user picks. */
interface Layout {
  fixed: Record<string, z.core.$ZodType>;
  named: z.core.$ZodType | undefined;
}

const { repos, ...settings } = configSchema.shape;
const repoEntry = repos.unwrap().valueType;

/** Splits parsed TOML into what the schema knows and the rest. */
export function separateUnknownKeys(document: Table): { known: Table; unknown: UnknownKey[] } {
  const unknown: UnknownKey[] = [];
  const keepKnown = (values: Table, layout: Layout, parent: string[]): Table => {
    const entries = Object.entries(values).flatMap(([key, value]) => {
      const path = [...parent, key];
      if (path.join() === 'repos' && Array.isArray(value) && !value.some(isTable)) {
        unknown.push({ path, suggestion: ['daemon', 'repos'] });
        return [];
      }
      // Keep a `[repos]` entry of the wrong shape so that validation rejects it. It may be meant as a safeguard.
      const named = isTable(value) || layout.named === repoEntry ? layout.named : undefined;
      const schema = Object.hasOwn(layout.fixed, key) ? layout.fixed[key] : named;
      if (schema === undefined) {
        unknown.push(isLabWide(path) ? { path, isLabWide: true } : { path, suggestion: suggest(key, parent, layout) });
        return [];
      }
      const inner = layoutOf(schema);
      return [[key, inner && isTable(value) ? keepKnown(value, inner, path) : value]];
    });
    return Object.fromEntries(entries);
  };
  return { known: keepKnown(document, { fixed: configSchema.shape, named: undefined }, []), unknown };
}

/** Every key outside `[repos]` that holds a value, by dotted name. `NAME` stands for a name that the user picks. */
export function listKeys(
  schema: z.core.$ZodType = z.object(settings),
  path: string[] = [],
): [string, z.core.$ZodType][] {
  const layout = layoutOf(schema);
  if (layout === undefined) return [[path.join('.'), schema]];
  const children = Object.entries({ ...layout.fixed, ...(layout.named && { NAME: layout.named }) });
  return children.flatMap(([key, child]) => listKeys(child, [...path, key]));
}

/** The keys that a `[repos]` entry may hold. */
export function listRepoKeys(): string[] {
  return listKeys(repoEntry).map(([name]) => name);
}

function isLabWide([first, , ...inner]: string[]): boolean {
  return first === 'repos' && listKeys().some(([name]) => `${name}.`.startsWith(`${inner.join('.')}.`));
}

function layoutOf(schema: z.core.$ZodType): Layout | undefined {
  if (schema instanceof z.ZodPrefault) return layoutOf(schema.unwrap());
  if (schema instanceof z.ZodObject) return { fixed: schema.shape, named: schema.def.catchall };
  if (schema instanceof z.ZodRecord) return { fixed: {}, named: schema.valueType };
  return undefined;
}

/** Suggests a key with a similar name in the same table, or else the same key in another table. */
function suggest(key: string, parent: string[], layout: Layout): string[] | undefined {
  const typed = key.toLowerCase().replaceAll('-', '_');
  const [nearest] = Object.keys(layout.fixed)
    .filter((name) => distance(typed, name) <= Math.min(2, name.length / 2) || name.startsWith(`${typed}_`))
    .sort((a, b) => distance(typed, a) - distance(typed, b));
  if (nearest !== undefined) return [...parent, nearest];
  const find = (names: string[]): string[] | undefined => names.find((name) => name.endsWith(`.${typed}`))?.split('.');
  const inEntry = parent[0] === 'repos' ? find(listRepoKeys()) : undefined;
  return inEntry ? [...parent.slice(0, 2), ...inEntry] : find(listKeys().map(([name]) => name));
}

/** A path as it is written in TOML. */
export function nameOf(path: PropertyKey[]): string {
  const keys = path.filter((part) => typeof part === 'string');
  const name = keys.map((key) => (/^[\w-]+$/.test(key) ? key : JSON.stringify(key))).join('.');
  const last = path.at(-1);
  return typeof last === 'number' ? `item ${last + 1} of ${name}` : name;
}

export function isTable(value: unknown): value is Table {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Date);
}
