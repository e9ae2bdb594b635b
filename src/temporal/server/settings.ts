import type { z } from 'zod';
import { GruError } from '../../domain/core/errors.ts';

/** An environment variable that overrides a config key, checked by that key's rule. Empty counts as not set. */
export function fromEnv<T>(env: NodeJS.ProcessEnv, name: string, rule: z.ZodType<T>): T | undefined {
  if (!env[name]) return undefined;
  const result = rule.safeParse(env[name]);
  if (result.success) return result.data;
  throw new GruError('refused', `${name} ${result.error.issues[0]?.message}.`);
}
