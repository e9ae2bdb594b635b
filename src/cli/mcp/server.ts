import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import type { CallToolResult } from '@modelcontextprotocol/sdk/types.js';
import { z } from 'zod';
import { messageOf } from '../../domain/core/errors.ts';
import type { Session } from '../../operations/session.ts';
import { readAssistantText } from '../assistant/texts.ts';
import * as tools from './tools.ts';

const minion_id = z.string().describe('A Minion ID such as M00a, or its issue or pull request');
const RESOURCES = { 'gru://guide': 'guide', 'gru://skills/pm': 'pm', 'gru://skills/tpm': 'tpm' } as const;

/** `open` returns a session with the current config, since the config may be edited while the server runs. */
export function createMcpServer(version: string, open: () => Promise<Session>): McpServer {
  const server = new McpServer({ name: 'gru-mcp', version });
  const reads = { readOnlyHint: true };

  function tool<Input>(
    work: (session: Session, input: Input) => Promise<string | object>,
  ): (input: Input) => Promise<CallToolResult> {
    return async (input) => {
      try {
        const result = await work(await open(), input);
        return { content: [{ type: 'text', text: typeof result === 'string' ? result : JSON.stringify(result) }] };
      } catch (error) {
        return { isError: true, content: [{ type: 'text', text: JSON.stringify({ error: messageOf(error) }) }] };
      }
    };
  }

  server.registerTool(
    'gru_status',
    {
      description: 'What each Minion is doing or waiting for.',
      inputSchema: {
        filter: minion_id.optional(),
        all: z.boolean().optional().describe('Include those that have ended'),
      },
      annotations: reads,
    },
    tool(tools.status),
  );
  server.registerTool(
    'gru_logs',
    {
      description: "The last events of a Minion's log, as JSON lines.",
      inputSchema: {
        minion_id,
        lines: z.number().int().min(1).optional().describe('50 unless given, and 5000 at most'),
      },
      annotations: reads,
    },
    tool(tools.logs),
  );
  server.registerTool(
    'gru_start',
    {
      description:
        'Starts a Minion on an issue. It spends money, and opens a pull request. Tell the user any `warnings` in the result.',
      inputSchema: {
        issue: z.string().describe('owner/repo#42, a URL, or a number inside a clone'),
        auto_merge: z.boolean().optional().describe('Merge once the gate is passed'),
        agent: z.string().optional(),
        base: z.string().optional().describe('The branch to start from and merge into'),
        message: z.string().optional().describe('More context for the agent'),
      },
    },
    tool(tools.start),
  );
  server.registerTool(
    'gru_pause',
    { description: "Ends a Minion's agent and pauses it, keeping its work.", inputSchema: { minion_id } },
    tool(tools.pause),
  );
  server.registerTool(
    'gru_resume',
    {
      description: 'Resumes a paused or blocked Minion.',
      inputSchema: {
        minion_id,
        message: z.string().optional().describe('For its agent'),
        quote: z
          .boolean()
          .optional()
          .describe('If it is blocked, also post the message on the issue. Only if the user asks for that'),
      },
    },
    tool(tools.resume),
  );
  server.registerTool(
    'gru_message',
    {
      description: "Tells a Minion's agent something, at its next turn.",
      inputSchema: { minion_id, message: z.string().min(1) },
    },
    tool(tools.message),
  );

  for (const [uri, name] of Object.entries(RESOURCES)) {
    server.registerResource(name, uri, { mimeType: 'text/markdown' }, async () => ({
      contents: [{ uri, mimeType: 'text/markdown', text: await readAssistantText(name) }],
    }));
  }
  return server;
}
