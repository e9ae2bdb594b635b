import type { Config } from './schema.ts';

/**
 * The notification URLs. Anyone with one can post to its channel, so like tokens they are kept from agents and logs.
 */
export function notifyUrls({ notify }: Config, env: NodeJS.ProcessEnv): string[] {
  return Object.values(notify).flatMap(({ url_env }) => env[url_env]?.trim() || []);
}
