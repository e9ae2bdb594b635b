import { z } from 'zod';

const text = z.object({ text: z.string().catch('') });

export const toolCall = z.object({
  toolCallId: z.string(),
  title: z.string().nullish(),
  kind: z.string().nullish(),
  status: z.string().nullish(),
  rawInput: z.object({ command: z.unknown().optional() }).optional().catch(undefined),
  rawOutput: z.object({ message: z.string() }).optional().catch(undefined),
  content: z
    .array(z.object({ content: text.optional() }))
    .optional()
    .catch(undefined),
});

/** The session updates that Gru uses. */
export const updateNotification = z.object({
  params: z.object({
    update: z.discriminatedUnion('sessionUpdate', [
      z.object({ sessionUpdate: z.literal(['agent_message_chunk', 'agent_thought_chunk']), content: text }),
      toolCall.extend({ sessionUpdate: z.literal(['tool_call', 'tool_call_update']) }),
      z.object({
        sessionUpdate: z.literal('usage_update'),
        cost: z.object({ amount: z.number().nonnegative(), currency: z.literal('USD') }),
      }),
    ]),
  }),
});

export const envelope = z.object({
  jsonrpc: z.literal('2.0'),
  id: z.unknown().optional(),
  method: z.string().optional(),
});

/** Not yet in the stable protocol. The counts are cumulative over all prompts of one process. */
export const promptUsage = z.object({
  usage: z.object({
    totalTokens: z.number(),
    inputTokens: z.number(),
    outputTokens: z.number(),
    thoughtTokens: z.number().nullish(),
  }),
});

export type ToolCall = z.infer<typeof toolCall>;
export type Update = z.infer<typeof updateNotification>['params']['update'];
