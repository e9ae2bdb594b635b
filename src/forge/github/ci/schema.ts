import { z } from 'zod';
import { clip } from '../../../domain/text/format.ts';

const time = z
  .string()
  .nullish()
  .transform((text) => (text ? Date.parse(text) : undefined));

const progress = { status: z.string().nullable(), conclusion: z.string().nullable() };

const output = z
  .object({ title: z.string().nullish(), summary: z.string().nullish() })
  .transform(({ title, summary }) => clip([title, summary].filter(Boolean).join('\n'), 2000))
  .catch('');

const checkRun = z.object({
  id: z.number(),
  name: z.string(),
  ...progress,
  started_at: time,
  completed_at: time,
  html_url: z.string().nullish(),
  check_suite: z.object({ id: z.number() }).nullish(),
  app: z.object({ id: z.number(), slug: z.string().optional() }).nullish(),
  output,
});

const workflowRun = z.object({
  id: z.number(),
  name: z.string().nullish(),
  path: z.string(),
  workflow_id: z.number(),
  event: z.string(),
  ...progress,
  run_attempt: z.number().default(1),
  check_suite_id: z.number().optional(),
  run_started_at: time,
  updated_at: time,
  html_url: z.string(),
});

const job = z.object({
  id: z.number(),
  name: z.string(),
  ...progress,
  started_at: time,
  completed_at: time,
  html_url: z.string().nullish(),
});

const status = z.object({
  id: z.number(),
  context: z.string(),
  state: z.string(),
  description: z.string().nullish(),
  target_url: z.string().nullish(),
  created_at: time,
  creator: z.object({ login: z.string() }).nullish(),
});

export { workflowRun };
export const checkRuns = z.object({ check_runs: z.array(checkRun) }).transform((page) => page.check_runs);
export const workflowRuns = z.object({ workflow_runs: z.array(workflowRun) }).transform((page) => page.workflow_runs);
export const jobs = z.object({ jobs: z.array(job) }).transform((page) => page.jobs);
export const statuses = z.array(status);

export type CheckRun = z.infer<typeof checkRun>;
export type WorkflowRun = z.infer<typeof workflowRun>;
export type Job = z.infer<typeof job>;
export type Status = z.infer<typeof status>;
