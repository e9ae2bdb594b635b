import { z } from 'zod';
import { clip, paragraphs } from '../text/format.ts';

const SEVERITIES = ['high', 'medium', 'low'] as const;

const outcome = z.enum(['done', 'blocked']);

const workReport = z.object({
  outcome,
  summary: z.string(),
  question: z.string().optional(),
  testPlan: z.string().optional(),
  title: z.string().optional(),
  description: z.string().optional(),
  flaky: z.boolean().optional(),
  hold: z.union([z.boolean(), z.string()]).optional(),
  replies: z.array(z.object({ to: z.string(), body: z.string(), resolved: z.boolean() })).optional(),
  followUps: z.array(z.object({ title: z.string(), body: z.string() })).optional(),
});

const reviewReport = z.object({
  summary: z.string(),
  findings: z.array(
    z.object({
      severity: z.enum(SEVERITIES),
      body: z.string(),
      path: z.string().optional(),
      line: z.number().int().optional(),
    }),
  ),
});

const planReport = z.object({
  outcome,
  summary: z.string(),
  plan: z.string(),
  question: z.string().optional(),
  parts: z.array(z.object({ title: z.string(), body: z.string() })).optional(),
});

const judgeReport = z.object({ confidence: z.number().min(1).max(10), reasoning: z.string() });

/** The report that ends each kind of agent run. This is a public contract: see docs/configure/agents.md. */
export const REPORTS = {
  implement: workReport,
  'fix-review': workReport,
  'fix-ci': workReport,
  'answer-feedback': workReport,
  'resolve-conflict': workReport,
  prompt: workReport,
  chore: workReport,
  suggest: workReport,
  plan: planReport,
  review: reviewReport,
  'review-plan': reviewReport,
  judge: judgeReport,
} as const;

export type AgentTask = keyof typeof REPORTS;
export type Report<T extends AgentTask> = z.infer<(typeof REPORTS)[T]>;
export type WorkReport = z.infer<typeof workReport>;
export type ReviewReport = z.infer<typeof reviewReport>;
export type PlanReport = z.infer<typeof planReport>;

/** The content of the file that `GRU_TASK_FILE` names. */
export interface TaskFile {
  task: AgentTask;
  issue: { number: number; title: string; body: string };
  /** The approved plan. For `plan` and `review-plan`, the plan to revise or review. */
  plan?: string | undefined;
  feedback: { id: string; author: string; body: string; path?: string; line?: number }[];
}

const MAX_TEXT = 8000;
const MAX_PLAN = 30_000;
const MAX_ITEMS = 50;

/**
 * Truncates a report, since it is stored in workflow history, where a payload of 2 MB ends the run. The summary says if
 * a list was shortened.
 */
export function truncateReport<T extends Report<AgentTask>>(report: T): T {
  if (!('summary' in report)) return cut(report);
  const marks = Object.entries(report).flatMap(([name, list]) =>
    Array.isArray(list) && list.length > MAX_ITEMS
      ? `Of the ${list.length} \`${name}\` that were reported, ${list.length - MAX_ITEMS} are left out.`
      : [],
  );
  if (marks.length === 0) return cut(report);
  const ranked = 'findings' in report && {
    findings: SEVERITIES.flatMap((wanted) => report.findings.filter(({ severity }) => severity === wanted)),
  };
  return cut({ ...report, ...ranked, summary: paragraphs(...marks, report.summary) });
}

function cut<T>(value: T, name?: string): T {
  if (typeof value === 'string') return clip(value, name === 'plan' ? MAX_PLAN : MAX_TEXT) as T;
  if (Array.isArray(value)) return value.slice(0, MAX_ITEMS).map((item) => cut(item)) as T;
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, cut(item, key)])) as T;
}
