import type { Comment } from '../conversation.ts';
import { ownLines } from './own-words.ts';

/** Some bots put findings into a summary, because GitHub takes no inline comment outside the diff. */
const HAS_FINDINGS = /outside (?:the |of )?diff|\bblocking (?:issues|findings)\b|^#+ findings\b|badges\/p[0-3]\.svg/im;

/** The hidden markers of CodeRabbit's, Greptile's and Codex's summaries and notices. */
const SUMMARY_MARKER =
  /<!-- (?:This is an auto-generated (?:comment: [\w ]{1,40}|reply) by coderabbit|greptile_summary|codex-(?:pull-request-)?review-(?:summary|state))/i;

/** How a post starts that describes the change, counts the inline comments, or reports on the bot itself. */
const OPENINGS = [
  /^(?:(?!review\b)[\w.]+ ){0,2}(?:summary|overview|walkthrough)(?: of changes| by \w+)?:?$/,
  /^(?:walkthrough|summary of changes|pull request overview|reviewer's guide|sourcery assessment|codex review$)/,
  /^(?:codecov|coverage|code coverage|test coverage|bundle size|quality gate)\b/,
  /^actionable comments posted\b/,
  /^(?:copilot|(?:cursor )?bugbot) (?:has )?(?:reviewed|wasn't able|was unable|couldn't|free trial)/,
  /^claude (?:code is working|working|encountered an error)/,
  /^review (?:skipped|triggered|started|in progress|paused|rate limited)/,
];
const NO_FINDINGS =
  /\b(?:no|didn't find any|did not find any|0) (?:new |major |actionable |further |code )?(?:issues|bugs|findings|comments|suggestions|problems)\b|they look great|(?:rate|usage) limits?\b/;
const ACKNOWLEDGES =
  /^(?:thanks?|thank you|great|perfect|excellent|confirmed|understood|got it|acknowledged|noted|agreed|you're (?:\w+ )?(?:right|welcome)|(?:that |this )?(?:makes sense|looks good)|sounds good|fair (?:point|enough)|addressed|resolved|fixed|verified)\b/;
const OBJECTS = /\b(?:however|but|still|though|except|please|consider|should|remain\w*|missing)\b/;
const SHORT = 300;

/**
 * Whether a bot's post asks for nothing: a summary, a notice, a review without findings, or an acknowledgement. The
 * first comment of a thread is always a finding.
 */
export function isBotChatter({ body, thread, number }: Comment): boolean {
  if (thread?.root === number || HAS_FINDINGS.test(body)) return false;
  const lines = ownLines(body).map(plain).filter(Boolean);
  const [first] = lines;
  if (first === undefined) return !body.includes('```');
  const text = lines.join(' ');
  const onlyAcknowledges = ACKNOWLEDGES.test(first) && !OBJECTS.test(text);
  if (thread) return onlyAcknowledges;
  if (SUMMARY_MARKER.test(body) || OPENINGS.some((opening) => opening.test(first))) return true;
  if (text.length <= SHORT && onlyAcknowledges) return true;
  return NO_FINDINGS.test(first) && !OBJECTS.test(first) && (text.length <= SHORT || first.startsWith('codex review'));
}

/** The words of a line in lower case, without markup, emoji and an opening mention. */
function plain(line: string): string {
  return line
    .slice(0, 1000)
    .toLowerCase()
    .replace(/<[^<>]*>|\]\([^()]*\)|[*_#[\]]/g, '')
    .replace(/’/g, "'")
    .replace(/^(?:code|@[\w-]+)[,:] |^@[\w-]+ /, '')
    .replace(/^[^\p{L}\p{N}]+|[^\p{L}\p{N}.:!?)]+$/gu, '');
}
