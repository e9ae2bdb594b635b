import { readFileSync } from 'node:fs';
import { parse, TomlError } from 'smol-toml';
import { codeOf, GruError, messageOf } from '../domain/core/errors.ts';
import { decodeText } from './decode-text.ts';
import { separateUnknownKeys } from './keys.ts';
import { type Config, configSchema } from './schema.ts';

export interface LoadedConfig {
  config: Config;
  /** One line for each key that was ignored. */
  warnings: string[];
}

/** A missing file gives the defaults. Messages never quote a value, which could be a secret put there by mistake. */
export async function loadConfig(file: string): Promise<LoadedConfig> {
  return parseConfig(readConfigText(file), file);
}

export function readConfigText(file: string): string {
  return decodeText(readBytes(file), file);
}

/**
 * Synchronous, because a Lab reads the file at every use and the thread pool would cost many times more than the read.
 */
function readBytes(file: string): Uint8Array {
  try {
    return readFileSync(file);
  } catch (cause) {
    if (codeOf(cause) === 'ENOENT') return new Uint8Array();
    const why = codeOf(cause) ?? messageOf(cause);
    throw new GruError('refused', `${file} cannot be read (${why}). Make it a file that you may read.`, { cause });
  }
}

export async function parseConfig(source: string, file: string): Promise<LoadedConfig> {
  const { known, unknown } = separateUnknownKeys(parseToml(source, file));
  const result = configSchema.safeParse(known);
  if (result.success && unknown.length === 0) return { config: result.data, warnings: [] };

  const placeOf = await createLocator(source, file);
  if (!result.success) {
    const { path = [], message = 'is not valid' } = result.error.issues[0] ?? {};
    throw new GruError('refused', `${placeOf(path)}: ${nameOf(path)} ${message}.`);
  }
  const warnings = unknown.map(({ path, suggestion, isLabWide }) => {
    if (isLabWide)
      return `${placeOf(path)}: ${nameOf(path)} is ignored, as it is a setting of the whole Lab. Move it out of [repos], to ${nameOf(path.slice(2))}.`;
    const hint = suggestion === undefined ? '' : ` Did you mean ${nameOf(suggestion)}?`;
    return `${placeOf(path)}: unknown key ${nameOf(path)} is ignored.${hint}`;
  });
  return { config: result.data, warnings };
}

function parseToml(source: string, file: string): Record<string, unknown> {
  try {
    return parse(source);
  } catch (cause) {
    if (!(cause instanceof TomlError)) throw cause;
    const reason = cause.message.split('\n', 1)[0]?.replace('Invalid TOML document: ', '');
    const line = source.split('\n')[cause.line - 1] ?? '';
    const key = /^\s*([\w.-]+)\s*=/.exec(line)?.[1];
    const subject = key === undefined ? 'this' : `the setting of ${key}`;
    throw new GruError(
      'refused',
      `${file}, line ${cause.line}: ${subject} is not valid TOML (${reason}). ${hintFor(line)}`,
    );
  }
}

function hintFor(line: string): string {
  if (/[“”‘’\u00A0]/.test(line)) return 'Use plain quotes and spaces.';
  if (/^\s*\[\s*repos\.[^"']*\//.test(line)) return 'Put the name in quotes: [repos."owner/repo"].';
  return 'Correct that line.';
}

/** The parser that knows line numbers is slow to load, so it is imported only when the file has a problem. */
async function createLocator(source: string, file: string): Promise<(path: PropertyKey[]) => string> {
  const { indexLines } = await import('./key-lines.ts');
  try {
    const lineOf = indexLines(source);
    return (path) => (lineOf(path) === undefined ? file : `${file}, line ${lineOf(path)}`);
  } catch {
    // This parser is stricter than the one that reads the values. If it fails, give no line number.
    return () => file;
  }
}

function nameOf(path: PropertyKey[]): string {
  const keys = path.filter((part) => typeof part === 'string');
  const name = keys.map((key) => (/^[\w-]+$/.test(key) ? key : JSON.stringify(key))).join('.');
  const last = path.at(-1);
  return typeof last === 'number' ? `item ${last + 1} of ${name}` : name;
}
