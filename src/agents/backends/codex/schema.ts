import { z } from 'zod';

// The parts of Codex's output and session file that Gru reads. Everything else is ignored.

const count = z.number().nonnegative().catch(0);
const text = z.string().catch('');
const tokens = z
  .object({ input_tokens: count, output_tokens: count })
  .transform((usage) => ({ input: usage.input_tokens, output: usage.output_tokens }));

const call = { id: z.string(), status: text };

const item = z.discriminatedUnion('type', [
  z.object({ type: z.literal('agent_message'), text }),
  z.object({ type: z.literal('reasoning'), text }),
  z.object({ type: z.literal('error'), message: text }),
  z.object({ type: z.literal('command_execution'), ...call, command: text, aggregated_output: text }),
  z.object({ type: z.literal('file_change'), ...call, changes: z.array(z.object({ path: text })).catch([]) }),
  z.object({ type: z.literal('mcp_tool_call'), ...call, server: text, tool: text }),
  z.object({ type: z.literal('web_search'), ...call, query: text }),
]);

export const outputLine = z.discriminatedUnion('type', [
  z.object({ type: z.literal('thread.started'), thread_id: z.string() }),
  z.object({ type: z.enum(['item.started', 'item.completed']), item }),
  z.object({ type: z.literal('turn.completed'), usage: tokens.optional().catch(undefined) }),
  z.object({ type: z.literal('turn.failed'), error: z.object({ message: text }) }),
  z.object({ type: z.literal('error'), message: text }),
]);

export const usageRecord = z.object({ type: z.literal('token_usage_record'), payload: z.object({ usage: tokens }) });

export type OutputLine = z.infer<typeof outputLine>;
export type Item = z.infer<typeof item>;
export type Tokens = z.infer<typeof tokens>;
