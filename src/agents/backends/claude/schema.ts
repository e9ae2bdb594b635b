import { z } from 'zod';

// The parts of Claude Code's stream-json output that Gru reads. Everything else is ignored.

const count = z.number().nonnegative().catch(0);
const text = z.string().optional().catch(undefined);
const number = z.number().nonnegative().optional().catch(undefined);

const tokens = z.object({
  input_tokens: count,
  cache_read_input_tokens: count,
  cache_creation_input_tokens: count,
  output_tokens: count,
});

const block = z.discriminatedUnion('type', [
  z.object({ type: z.literal('text'), text: z.string() }),
  z.object({ type: z.literal('thinking'), thinking: z.string() }),
  z.object({ type: z.literal('tool_use'), id: z.string(), name: z.string(), input: z.record(z.string(), z.unknown()) }),
  z.object({
    type: z.literal('tool_result'),
    tool_use_id: z.string(),
    content: z.union([z.string(), z.array(z.object({ text }))]).catch(''),
    is_error: z.boolean().catch(false),
  }),
]);

const blocks = z.array(block.optional().catch(undefined)).catch([]);

const result = z.object({
  type: z.literal('result'),
  subtype: text,
  is_error: z.boolean().catch(false),
  num_turns: number,
  result: text,
  errors: z.array(z.string()).catch([]),
  structured_output: z.unknown().optional(),
  terminal_reason: text,
  api_error_status: number,
  total_cost_usd: number,
  modelUsage: z
    .record(
      z.string(),
      z.object({
        inputTokens: count,
        cacheReadInputTokens: count,
        cacheCreationInputTokens: count,
        outputTokens: count,
      }),
    )
    .catch({}),
});

export const outputLine = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('assistant'),
    error: text,
    message: z.object({ id: text, content: blocks, usage: tokens.optional() }),
  }),
  z.object({ type: z.literal('user'), message: z.object({ content: blocks }) }),
  z.object({
    type: z.literal('stream_event'),
    parent_tool_use_id: text,
    event: z.object({
      type: z.string(),
      message: z.object({ id: text, usage: tokens }).optional(),
      usage: tokens.optional(),
    }),
  }),
  z.object({ type: z.literal('system'), subtype: text, error: text, error_status: number, retry_delay_ms: number }),
  z.object({ type: z.literal('rate_limit_event'), rate_limit_info: z.object({ status: text, resetsAt: number }) }),
  result,
]);

export type OutputLine = z.infer<typeof outputLine>;
export type Block = z.infer<typeof block>;
export type Result = z.infer<typeof result>;
export type Tokens = z.infer<typeof tokens>;
