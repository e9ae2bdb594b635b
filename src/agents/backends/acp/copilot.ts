import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, join } from 'node:path';
import { z } from 'zod';
import type { Launch } from '../../../os/confine.ts';
import { parseJson } from '../../run/report.ts';
import type { AgentSettings } from '../../types.ts';
import type { TakeoverOptions } from '../backend.ts';
import type { Dialect, Tokens } from './dialect.ts';

/**
 * Files that Copilot loads from a repository. Over ACP it runs their hooks without asking, and no flag stops it. The
 * folders match too, because a folder may be a symlink.
 */
export const COPILOT_SETTINGS =
  /^(?:\.github|\.claude|\.github\/(?:hooks|copilot|extensions)(?:\/.*)?|\.claude\/settings[^/]*|(?:\.github\/|\.vscode\/|\.)(?:mcp|lsp)\.json)$/is;

/** GitHub Copilot CLI. */
export const copilotDialect: Dialect = {
  launch(agent, { COPILOT_ALLOW_ALL: _wouldNeverAsk, ...env }, readOnly) {
    return {
      command: [
        programOf(agent, env),
        // Its built-in MCP server would act on GitHub with the user's login.
        ...['--acp', '--no-ask-user', '--no-auto-update', '--disable-builtin-mcps', '--no-custom-instructions'],
        ...(readOnly ? ['--deny-tool=write'] : []),
        ...(agent.model ? ['--model', agent.model] : []),
        ...(agent.args ?? []),
      ],
      env,
    };
  },
  needs(_agent, env) {
    const { HOME = homedir(), XDG_CACHE_HOME, COPILOT_PROVIDER_BASE_URL: provider = '' } = env;
    const cache = process.platform === 'darwin' ? join(HOME, 'Library/Caches') : XDG_CACHE_HOME || join(HOME, '.cache');
    return {
      writable: [homeOf(env), join(cache, 'copilot')],
      domains: URL.canParse(provider) ? [new URL(provider).host] : ['api.github.com', '*.githubcopilot.com'],
    };
  },
  loginAdvice: 'Run `copilot login`.',
  choosesModel: true,
  notices: { passing: /^(?:Info|Warning): /, fatal: /^Error: / },
  createTokenReader,
};

export function reopenCopilot({ agent, conversationId, env, yolo }: TakeoverOptions): Launch {
  const options = [...(yolo ? ['--allow-all'] : []), ...(agent.model ? ['--model', agent.model] : [])];
  return { command: [programOf(agent, env), '--disable-builtin-mcps', ...options, `--resume=${conversationId}`], env };
}

function programOf(agent: AgentSettings, env: Record<string, string>): string {
  return agent.binary ?? (env.GRU_COPILOT_BIN || 'copilot');
}

const usageRecord = z.object({
  type: z.literal('session.usage_record'),
  data: z.object({ usage: z.object({ inputTokens: z.number(), outputTokens: z.number() }) }),
});

const MAX_RECORD_LENGTH = 64_000;

/**
 * Reads the token count of each response from Copilot's session file. If that format changes, the total still arrives
 * at the end of the turn.
 */
async function createTokenReader(sessionId: string, env: Record<string, string>): Promise<() => Promise<Tokens>> {
  const file = join(homeOf(env), 'session-state', basename(sessionId), 'events.jsonl');
  const sizeNow = (): Promise<number> =>
    stat(file).then(
      ({ size }) => size,
      () => 0,
    );
  const used = { input: 0, output: 0 };
  let offset = await sizeNow();
  let partialLine = '';
  return async () => {
    const [start, size] = [offset, await sizeNow()];
    if (size <= start) return used;
    offset = size;
    for await (const chunk of createReadStream(file, { start, end: size - 1, encoding: 'latin1' })) {
      const lines = `${partialLine}${chunk}`.split('\n');
      partialLine = (lines.pop() ?? '').slice(0, MAX_RECORD_LENGTH);
      for (const line of lines.filter((text) => text.includes('session.usage_record'))) {
        const usage = usageRecord.safeParse(parseJson(line)).data?.data.usage;
        used.input += usage?.inputTokens ?? 0;
        used.output += usage?.outputTokens ?? 0;
      }
    }
    return used;
  };
}

function homeOf({ COPILOT_HOME, HOME = homedir() }: Record<string, string>): string {
  return COPILOT_HOME || join(HOME, '.copilot');
}
