import { setTimeout } from 'node:timers/promises';
import { z } from 'zod';
import type { Check } from '../../../domain/pull/checks.ts';
import { clip } from '../../../domain/text/format.ts';
import { createLogExcerpt } from '../../../domain/text/log-excerpt.ts';
import type { Failure } from '../../records.ts';
import { tolerate } from '../http/errors.ts';
import type { RepoApi } from '../index.ts';
import { readChecks, readJobs } from './checks.ts';

const annotations = z.array(
  z.object({ path: z.string(), start_line: z.number().nullish(), message: z.string().nullish() }),
);

const MAX_FAILURES = 10;
const MAX_ANNOTATIONS = 30;
const MAX_LINE = 10_000;
const DOWNLOAD_TRIES = 3;
const DOWNLOAD_TIMEOUT = 120_000;

/** `budget` is the length of log to keep for each failure. */
export async function readFailures(api: RepoApi, sha: string, budget: number, names?: string[]): Promise<Failure[]> {
  const failed = (await readChecks(api, sha)).filter(
    ({ state, name }) => state === 'failed' && (names?.includes(name) ?? true),
  );
  return Promise.all(
    failed.map(async (check, index) => ({
      name: check.name,
      url: check.url ?? '',
      ...(index < MAX_FAILURES
        ? {
            summary: check.summary ?? '',
            annotations: await readAnnotations(api, check),
            log: await readLog(api, check, budget),
          }
        : { summary: '', annotations: [], log: `[Left out: only ${MAX_FAILURES} failures are given in full.]` }),
    })),
  );
}

async function readAnnotations(api: RepoApi, { checkRunId }: Check): Promise<string[]> {
  if (checkRunId === undefined) return [];
  const all = await tolerate(
    [403, 404],
    api.paginate(
      'GET /repos/{owner}/{repo}/check-runs/{check_run_id}/annotations',
      { check_run_id: checkRunId },
      annotations,
    ),
  );
  const lines = (all ?? []).map((note) => clip(`${note.path}:${note.start_line}: ${note.message}`, 1000));
  const more = lines.length - MAX_ANNOTATIONS;
  return more > 0 ? [...lines.slice(0, MAX_ANNOTATIONS), `[${more} more left out]`] : lines;
}

/**
 * Finds the log by job ID, because a check's name does not match its run's name. Logs are on another host, which a
 * firewall may block permanently, so after a few attempts the fixing agent gets no log.
 */
async function readLog(api: RepoApi, check: Check, budget: number): Promise<string> {
  const jobId = await jobOf(api, check);
  if (!jobId) return '';
  for (let tries = 0; tries < DOWNLOAD_TRIES; tries++) {
    await setTimeout(tries * 500);
    const url = await tolerate(
      [403, 404, 410],
      api.locate('GET /repos/{owner}/{repo}/actions/jobs/{job_id}/logs', { job_id: jobId }),
    );
    const log = url ? await download(api, url, budget).catch(() => undefined) : '';
    if (log !== undefined) return log;
  }
  return '';
}

/**
 * A job usually has the same ID as its check run, but GitHub does not promise that. The fallback is the job's name,
 * which does match within one run.
 */
async function jobOf(api: RepoApi, { run, name }: Check): Promise<number | undefined> {
  if (!run?.jobId) return undefined;
  const all = await tolerate([403, 404], readJobs(api, run.id));
  return (all?.find(({ id }) => id === run.jobId) ?? all?.findLast((job) => job.name === name))?.id ?? run.jobId;
}

async function download({ network }: RepoApi, url: string, budget: number): Promise<string | undefined> {
  const response = await network.fetch(url, { signal: AbortSignal.timeout(DOWNLOAD_TIMEOUT) });
  if (!response.ok || !response.body) return undefined;
  const excerpt = createLogExcerpt(budget);
  let rest = '';
  for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
    const lines = (rest + chunk).split('\n');
    rest = (lines.pop() ?? '').slice(0, MAX_LINE);
    for (const line of lines) excerpt.add(line);
  }
  excerpt.add(rest);
  return excerpt.finish();
}
