import { digest } from '../core/digest.ts';
import { fullName, type Repo } from '../core/repo.ts';
import { labPost, type Post } from '../posts/marker.ts';
import { listOf, paragraphs } from '../text/format.ts';

/** Other people's work on an issue. It holds no text of theirs, so it is safe to post and to show to an agent. */
export interface Rivals {
  /** The numbers of their open pull requests. */
  pulls: number[];
  /** The logins of those who were assigned after the issue was queued. */
  assignees: string[];
}

const CLOSING =
  /\b(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?)[*_]*:?[*_]*\s+[[<]?(?:([\w.-]{1,100}\/[\w.-]{1,100})?#|gh-|https?:\/\/[^/\s]+\/([\w.-]+\/[\w.-]+)\/issues\/)(\d+)\b/gi;
const CODE = /(`+)[\s\S]*?\1/g;
const NOTICE_KEY = /^rivals\/([^/]+)\/(.+)$/;

/** Whether the text says that it fixes the issue. A mention without a closing keyword, or in code, does not. */
export function saysItFixes(text: string, repo: Repo, issue: string): boolean {
  const here = fullName(repo).toLowerCase();
  return [...text.replace(CODE, '…').matchAll(CLOSING)].some(
    ([, short, long, number]) => number === issue && (short ?? long ?? here).toLowerCase() === here,
  );
}

/** Whether Gru opened the pull request. A person may share Gru's account, so the author alone does not show that. */
export function isByGru(
  { branch, isFork, author, body }: { branch: string; isFork: boolean; author: string; body: string },
  self: string,
): boolean {
  return !isFork && (/^minion\/issue-\d+-M/.test(branch) || (author === self && body.includes('<!-- gru:v1 ')));
}

export function hasRivals({ pulls, assignees }: Rivals): boolean {
  return pulls.length + assignees.length > 0;
}

/** One sentence without its full stop, such as `Pull request #7 is open for this issue`. */
export function describeRivals({ pulls, assignees }: Rivals): string {
  const numbers = listOf(pulls.map((number) => `#${number}`));
  const open = pulls.length === 1 ? `Pull request ${numbers} is` : `Pull requests ${numbers} are`;
  const assigned = `assigned to ${listOf(assignees)}`;
  if (pulls.length === 0) return `This issue is ${assigned}`;
  return `${open} open for this issue${assignees.length > 0 ? `, which is ${assigned}` : ''}`;
}

export interface HoldFacts {
  rivals: Rivals;
  /** Identifies the labelling that queued the issue. */
  labelling: string | undefined;
  /** The keys of Gru's posts on the issue. */
  posted: string[];
  /** The label that queues an issue. */
  label: string;
}

/**
 * Why pickup holds off, and the comment that says so if none has yet. A comment's key records the labelling and the
 * rivals. So a later labelling is a writer's answer to that comment, and overrules the pull requests that it named.
 */
export function rivalHold({
  rivals,
  labelling,
  posted,
  label,
}: HoldFacts): { reason: string; notice?: Post } | undefined {
  const told = posted.flatMap((key) => {
    const [, after, ids] = NOTICE_KEY.exec(key) ?? [];
    return ids ? { isAnswered: labelling !== undefined && after !== labelling, ids: ids.split(',') } : [];
  });
  const overruled = told.flatMap(({ isAnswered, ids }) => (isAnswered ? ids : []));
  const left = { ...rivals, pulls: rivals.pulls.filter((number) => !overruled.includes(String(number))) };
  if (!hasRivals(left)) return undefined;

  const reason = `${describeRivals(left)}; put ${label} on again to start anyway`;
  const ids = [...left.pulls.map(String), ...left.assignees.map((login) => `a${digest(login)}`)];
  const isTold = told.some((each) => !each.isAnswered && each.ids.some((id) => ids.includes(id)));
  if (isTold || labelling === undefined) return { reason };
  return { reason, notice: labPost(`rivals/${labelling}/${ids.join(',')}`, noticeText(left, label)) };
}

function noticeText(rivals: Rivals, label: string): string {
  const conditions = [
    ...(rivals.pulls.length > 0 ? ['no such pull request is open'] : []),
    ...(rivals.assignees.length > 0 ? [`it is no longer assigned to ${listOf(rivals.assignees)}`] : []),
  ];
  return paragraphs(
    `**Gru has not started, because someone else may be working on this.** ${describeRivals(rivals)}.`,
    `The issue stays in the queue, and Gru starts when ${conditions.join(' and ')}. To start anyway, someone with write access can comment \`/gru do\`, or take \`${label}\` off and put it on again.`,
  );
}
