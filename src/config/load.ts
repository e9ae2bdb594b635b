import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { parse, TomlError } from 'smol-toml';
import { codeOf, GruError, messageOf } from '../domain/core/errors.ts';
import { decodeText } from './decode-text.ts';
import { nameOf, separateUnknownKeys } from './keys.ts';
import { HOLD_NOTE } from './limit-names.ts';
import { type Config, configSchema } from './schema.ts';
import { findUnclearSettings, startsWith } from './unclear-limits.ts';

export interface LoadedConfig {
  config: Config;
  /** One line for each key that was ignored, and for each limit that is unclear. */
  warnings: string[];
}

/** A missing file gives the defaults. Messages never quote a text value, which could be a secret put there by mistake. */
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
  const document = parseToml(source, file);
  const { known, unknown } = separateUnknownKeys(document);
  const result = configSchema.safeParse(known);
  const unclear = findUnclearSettings(document, unknown);
  if (result.success && unknown.length + unclear.length === 0) return { config: result.data, warnings: [] };

  const lineOf = await createLocator(source);
  const placeOf = (path: PropertyKey[], name = file): string => (lineOf(path) ? `${name}, line ${lineOf(path)}` : name);
  if (!result.success) {
    const { path = [], message = 'is not valid' } = result.error.issues[0] ?? {};
    throw new GruError('refused', `${placeOf(path)}: ${nameOf(path)} ${message}.`);
  }
  const harmless = unknown.filter((key) => !unclear.some(({ path }) => startsWith(path, key.path)));
  const warnings = harmless.map(({ path, suggestion, isLabWide }) => {
    if (isLabWide)
      return `${placeOf(path)}: ${nameOf(path)} is ignored, as it is a setting of the whole Lab. Move it out of [repos], to ${nameOf(path.slice(2))}.`;
    const hint = suggestion === undefined ? '' : ` Did you mean ${nameOf(suggestion)}?`;
    return `${placeOf(path)}: unknown key ${nameOf(path)} is ignored.${hint}`;
  });
  if (unclear.length === 0) return { config: result.data, warnings };
  // These sentences can appear on the forge, so they leave out the folder of the file.
  const unclearLimits = unclear.map(({ path, text, entry }) => ({
    text: `${placeOf(path, basename(file))}: ${text}`,
    entry,
  }));
  return {
    config: { ...result.data, unclearLimits },
    warnings: [...unclear.map(({ path, text }) => `${placeOf(path)}: ${text} ${HOLD_NOTE}`), ...warnings],
  };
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
  if (/[“”„‘’\u00A0\u2000-\u200B\u202F\u3000]/.test(line)) return 'Use plain quotes and spaces.';
  if (/^\s*\[\s*repos\.[^"']*\//.test(line)) return 'Put the name in quotes: [repos."owner/repo"].';
  return 'Correct that line.';
}

/** The parser that knows line numbers is slow to load, so it is imported only when the file has a problem. */
async function createLocator(source: string): Promise<(path: PropertyKey[]) => number | undefined> {
  const { indexLines } = await import('./key-lines.ts');
  try {
    return indexLines(source);
  } catch {
    // This parser is stricter than the one that reads the values. If it fails, give no line number.
    return () => undefined;
  }
}
