import { closest, distance } from 'fastest-levenshtein';
import { Liquid, LiquidError } from 'liquidjs';
import { GruError, messageOf } from '../domain/core/errors.ts';
import { errorAtLine } from './front-matter.ts';

/** A Liquid template that a user wrote. */
export interface Template {
  template: string;
  /** The file name to show in error messages. */
  file?: string | undefined;
  /** The line of the file on which it starts. */
  line?: number | undefined;
}

const READS_FILES = ['include', 'render', 'layout'];
const LIMITS = { parseLimit: 1_000_000, renderLimit: 2000, memoryLimit: 10_000_000 };
const MAX_OUTPUT = 2_000_000;

/** The variables that a template expects to be given, by dotted name, each with its line in the file. */
export function variablesIn(source: Template): { name: string; line: number }[] {
  try {
    const { globals } = createEngine().parseAndAnalyzeSync(source.template, undefined, { partials: false });
    return Object.values(globals)
      .flat()
      .map(({ segments, location }) => ({
        name: segments.filter((part) => typeof part === 'string').join('.'),
        line: lineOf(source, location.row),
      }));
  } catch (error) {
    throw toTemplateError(source, error);
  }
}

/** Throws if the template uses an unknown variable, even in a branch that rendering would skip. */
export function checkVariables(source: Template, known: string[]): void {
  for (const { name, line } of variablesIn(source)) {
    if (known.some((each) => `${name}.`.startsWith(`${each}.`) || each.startsWith(`${name}.`))) continue;
    const guess = closest(name, known);
    const remedy =
      distance(name, guess) <= Math.max(2, name.length / 3)
        ? `Did you mean ${guess}?`
        : 'Correct it, or put {% raw %} and {% endraw %} around braces that are plain text.';
    throw new GruError('refused', `${fileOf(source)}, line ${line}: ${name} is not a variable. ${remedy}`);
  }
}

/** Values are inserted and never parsed. */
export async function fill(source: Template, variables: Record<string, unknown>): Promise<string> {
  try {
    const text: string = await createEngine().parseAndRender(source.template, variables);
    if (text.length > MAX_OUTPUT) throw new Error('it makes too long a prompt');
    return text;
  } catch (error) {
    throw toTemplateError(source, error);
  }
}

function createEngine(): Liquid {
  const liquid = new Liquid({ strictVariables: true, strictFilters: true, lenientIf: true, templates: {}, ...LIMITS });
  for (const name of READS_FILES) {
    liquid.registerTag(name, {
      parse() {
        throw new Error(`{% ${name} %} is not allowed, since a prompt cannot read files`);
      },
      render() {},
    });
  }
  return liquid;
}

function toTemplateError(source: Template, error: unknown): GruError {
  const [row = 1] = error instanceof LiquidError ? error.token.getPosition() : [];
  const cause = messageOf(error).replace(/, line:\d+, col:\d+/g, '');
  return errorAtLine(fileOf(source), lineOf(source, row), `${cause.replace(/\s+/g, ' ').slice(0, 200)}. Correct it`);
}

function fileOf({ file }: Template): string {
  return file ?? 'The prompt';
}

function lineOf({ line = 1 }: Template, row: number): number {
  return line + row - 1;
}
