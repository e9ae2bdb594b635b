import type { Config } from './schema.ts';

/** Whoever has one of these can post to its channel, so they are kept from agents and logs as tokens are. */
export function notifyUrls({ notify }: Config, env: NodeJS.ProcessEnv): string[] {
  return Object.values(notify).flatMap(({ url_env }) => env[url_env]?.trim() || []);
}
