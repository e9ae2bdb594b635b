import type { AgentTask } from '../../domain/agent/reports.ts';
import { oneLine, paragraphs, shortSha } from '../../domain/text/format.ts';
import { type RunRecord, readSummary } from '../store/run-store.ts';
import type { AgentRequest } from '../types.ts';

const MAX_ITEMS = 30;
const MAX_ITEM_LENGTH = 1500;

/** Summarizes the earlier work for a new conversation. Empty if there is none. */
export async function summarizeWork(request: AgentRequest<AgentTask>, { conversation }: RunRecord): Promise<string> {
  const earlier = Object.keys(conversation.runs).filter((run) => run !== request.run);
  const [work, summaries] = await Promise.all([
    // If git cannot read the worktree, start the agent anyway so that it can repair it.
    request.workSoFar?.().catch(() => undefined),
    Promise.all(earlier.map((run) => readSummary(request.dir, run))),
  ]);
  const commits = work?.commits.map(({ sha, subject }) => `${shortSha(sha)} ${subject}`);
  return paragraphs(
    section(
      'Reports on earlier tasks',
      summaries.flatMap((summary) => summary || []),
    ),
    section('Commits on the branch', commits),
    section('Files with uncommitted changes', work?.uncommitted),
    section('The last messages', conversation.said),
  );
}

function section(title: string, items: string[] = []): string | undefined {
  if (items.length === 0) return undefined;
  const cut = items.length > MAX_ITEMS ? ` (the last ${MAX_ITEMS} of ${items.length})` : '';
  return [`${title}${cut}:`, ...items.slice(-MAX_ITEMS).map((item) => `- ${oneLine(item, MAX_ITEM_LENGTH)}`)].join(
    '\n',
  );
}
