import { z } from 'zod';
import { type AgentTask, REPORTS, type Report } from '../../domain/agent/reports.ts';
import { listOf } from '../../domain/text/format.ts';

export type CheckedReport<T extends AgentTask> = { report: Report<T> } | { problem: string };

const MAX_DEPTH = 4;

/** Validates a report, given as a value or as JSON text. Small format mistakes are accepted if the meaning is clear. */
export function checkReport<T extends AgentTask>(task: T, given: unknown): CheckedReport<T> {
  if (given === undefined) return { problem: 'there was no report' };
  if (given instanceof Error) return { problem: given.message };
  const value = typeof given === 'string' ? parseJson(given) : given;
  if (value === undefined) return { problem: 'the report was not JSON' };
  const result = REPORTS[task].safeParse(normalize(value, '', 0));
  if (result.success) return { report: result.data as Report<T> };
  const problems = result.error.issues.map(({ path, message }) => `${path.join('.') || 'top level'}: ${message}`);
  return { problem: `the report was invalid (${listOf(problems, 5)})` };
}

/** The report's JSON Schema, in draft 7, which the agents' validators support. */
export function reportSchema(task: AgentTask): string {
  const { $schema: _, ...schema } = z.toJSONSchema(REPORTS[task], { target: 'draft-7', io: 'input' });
  return JSON.stringify(schema);
}

/** The report's schema for OpenAI's strict mode: no extra fields, every field required, and null for "none". */
export function strictReportSchema(task: AgentTask): string {
  const { $schema: _, ...schema } = z.toJSONSchema(REPORTS[task], {
    target: 'draft-7',
    override({ jsonSchema: node }) {
      if (!node.properties) return;
      for (const [name, field] of Object.entries(node.properties)) {
        if (typeof field === 'boolean' || node.required?.includes(name)) continue;
        node.properties[name] = { anyOf: [field, { type: 'null' }] };
      }
      node.required = Object.keys(node.properties);
    },
  });
  return JSON.stringify(schema);
}

/** Returns undefined if the text is not JSON. A byte order mark and a Markdown fence are ignored. */
export function parseJson(text: string): unknown {
  const bare = text.trim();
  try {
    return JSON.parse(/^```\w*\r?\n(.*)```$/s.exec(bare)?.[1] ?? bare);
  } catch {
    return undefined;
  }
}

function normalize(value: unknown, key: string, depth: number): unknown {
  if (depth > MAX_DEPTH) return value;
  if (Array.isArray(value)) return value.map((item) => normalize(item, '', depth + 1));
  if (typeof value === 'object' && value !== null) {
    const fields = Object.entries(value).map(([name, item]) => [name, normalize(item, name, depth + 1)]);
    return Object.fromEntries(fields.filter(([, item]) => item !== null));
  }
  // Some languages, such as Go, write an empty list as null.
  if (key === 'findings' && value === null) return [];
  if (key === 'to' && typeof value === 'number') return `${value}`;
  if (typeof value !== 'string') return value;
  if (key === 'outcome' || key === 'severity') return value.trim().toLowerCase();
  if ((key === 'line' || key === 'confidence') && /^\d+(?:\.\d+)?$/.test(value)) return Number(value);
  return value;
}
