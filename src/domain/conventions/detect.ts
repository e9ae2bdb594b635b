import { isConventional } from './conventional.ts';

/** How a repository wants its commits and pull requests written. */
export interface Conventions {
  /** `custom`: there is a rule or a habit, which an agent can follow but Gru cannot name. */
  style: 'conventional' | 'custom' | 'none';
  /** The Conventional Commits types that the repository lists. Empty if it lists none. */
  types: string[];
  /** commitlint passes over git's own merge messages, whatever its other rules are. */
  usesCommitlint: boolean;
  signOff: boolean;
  /** The files that state the style. */
  sources: string[];
  /** Recent subjects in that style. */
  examples: string[];
  /** The pull request template. */
  template: string | undefined;
  hookManager: 'husky' | 'lefthook' | 'pre-commit' | undefined;
}

/** The conventions that a squash commit has to follow. */
export interface SquashConventions {
  style: Conventions['style'];
  signOffAs?: string | undefined;
}

/** What the base branch shows. */
export interface Evidence {
  /** The text of each file for which `isConventionFile` holds. */
  files: Record<string, string>;
  /** Recent commits other than merges, newest first. */
  history: { author: string; subject: string; isSignedOff: boolean }[];
}

const COMMIT_MSG_HOOK = /^\.(?:githooks|husky)\/commit-msg$/;
const COMMITLINT = /^(?:\.config\/)?(?:\.?commitlintrc(?:\.\w+)?|commitlint\.config\.\w+)$/;
const LEFTHOOK = /^(?:\.config\/|\.)?lefthook\.(?:ya?ml|toml|json)$/;
const PRE_COMMIT = /^\.pre-commit-config\.ya?ml$/;
/** Tools that read Conventional Commits, and work with nothing else. */
const CONVENTIONAL_TOOL =
  /^(?:\.?cz\.(?:toml|json|yaml)|\.czrc|cog\.toml|\.github\/semantic\.ya?ml|\.releaserc(?:\.\w+)?|\.?release-please-(?:config|manifest)\.json)$/;
const MANIFEST = /^(?:package\.json|pyproject\.toml)$/;
const WORKFLOW = /^\.github\/workflows\/[^/]+\.ya?ml$/;
const GUIDE = /^(?:(?:\.github\/|docs\/)?CONTRIBUTING(?:\.\w+)?|AGENTS\.md|CLAUDE\.md)$/i;
const DCO = /^(?:\.github\/dco\.ya?ml|DCO(?:\.\w+)?)$/;
const GITLINT = /^\.gitlint$/;
const HUSKY = /^\.husky\/[\w-]+$/;
/** In the order in which GitHub looks. A folder of templates has no default, unless it holds only one. */
const TEMPLATES = [
  /^\.github\/pull_request_template(?:\.\w+)?$/i,
  /^pull_request_template(?:\.\w+)?$/i,
  /^docs\/pull_request_template(?:\.\w+)?$/i,
  /^(?:\.github\/|docs\/)?pull_request_template\/[^/]+\.md$/i,
];

const NAMES_CONVENTIONAL =
  /conventional[- _]?(?:commit|pr|pull|pre-commit)|config-(?:conventional|angular)|semantic-pull-request|semantic-pr\b|commitizen|\bcog verify|\bfeat\|[a-z|]*fix\b|\bfix\|[a-z|]*feat\b/i;
const NAMES_SIGN_OFF =
  /Signed-off-by|Developer(?:'s)? Certificate of Origin|\bDCO\b|\bdco[-_/]|commit (?:-s|--signoff)\b/;
const DENIAL = /\b(?:not|no|never|don't|doesn't|optional)\b/i;
const WAIVER = /\b(?:is|are)(?:n't| not) (?:required|needed|necessary|used)\b|\b(?:is|are) optional\b/i;
/** These insist, though they hold a word of denial. */
const INSISTENCE = /\b(?:don't|do not|never) forget\b|\bnot (?:be )?(?:accept|merge)\w*\b.*\b(?:without|unless)\b/is;
const CAN_REFUSE = /\bexit\s+[1-9$]|\bgrep\b|=~|lint|\b(?:npx|pnpm|yarn|bunx?|node|python3?)\b|sys\.exit|process\.exit/;
const CHECKS_TITLE = /pr-title|pr-lint|title-check|check-title|commit-message-checker/i;
/** `net/http: …`, `[docs] …`, `ABC-123 …`, `:bug: …` and an emoji. */
const HABITS = [
  /^[\w./,-]+(?:, [\w./-]+)*: \S/,
  /^\[[^\]]+\]/,
  /^[A-Z][A-Z\d]+-\d+\b/,
  /^(?::\w+:|\p{Extended_Pictographic})/u,
];
const BY_GRU = /^\[minion:|^Fixes #\d+: /;
/** Worded by `npm version`, `git revert` and the like, so they say nothing of how people write. */
const BY_TOOL = /^(?:(?:Release |Version )?v?\d+\.\d+\.\d+\S*(?: \(#\d+\))?$|Revert ")/i;

const MIN_COMMITS = 3;
const MAX_COMMITS = 30;
const MAJORITY = 0.6;
const MAX_EXAMPLES = 5;

export function isConventionFile(path: string): boolean {
  const kinds = [COMMIT_MSG_HOOK, COMMITLINT, LEFTHOOK, PRE_COMMIT, CONVENTIONAL_TOOL, MANIFEST, WORKFLOW, GUIDE];
  return [...kinds, DCO, GITLINT, HUSKY, ...TEMPLATES].some((pattern) => pattern.test(path));
}

export function detectConventions({ files, history }: Evidence): Conventions {
  const entries = Object.entries(files);
  const byPeople = history
    .filter(({ author, subject }) => !author.includes('[bot]') && !BY_GRU.test(subject))
    .slice(0, MAX_COMMITS);
  const subjects = byPeople.map(({ subject }) => subject).filter((subject) => !BY_TOOL.test(subject));
  const has = (pattern: RegExp): boolean => entries.some(([path]) => pattern.test(path));
  const stated = (style: Conventions['style']): string[] =>
    entries.filter(([path, text]) => styleIn(path, text, has(COMMITLINT)) === style).map(([path]) => path);
  const usual = (matches: (subject: string) => boolean): string[] => {
    const matching = subjects.filter(matches);
    return isMost(matching.length, subjects.length) ? matching : [];
  };
  const sources = [...stated('conventional'), ...stated('custom')];
  const isConventionalRepo = stated('conventional').length > 0 || usual(isConventional).length > 0;
  const habit = HABITS.map((pattern) => usual((subject) => pattern.test(subject))).find(({ length }) => length > 0);
  const style = isConventionalRepo ? 'conventional' : sources.length > 0 || habit ? 'custom' : 'none';
  const examples = { conventional: subjects.filter(isConventional), custom: habit ?? subjects, none: [] }[style];
  return {
    style,
    types: sources.map((path) => typesIn(files[path] ?? '')).find(({ length }) => length > 0) ?? [],
    usesCommitlint: has(COMMITLINT) || sources.some((path) => files[path]?.includes('commitlint')),
    signOff:
      entries.some(([path, text]) => asksForSignOff(path, text)) ||
      isMost(byPeople.filter(({ isSignedOff }) => isSignedOff).length, byPeople.length),
    sources,
    // The forge adds a pull request's number at the merge. An agent that copied the form would invent one.
    examples: examples.slice(0, MAX_EXAMPLES).map((subject) => subject.replace(/ \(#\d+\)$/, '')),
    template: TEMPLATES.map((pattern) => entries.filter(([path]) => pattern.test(path)))
      .find(({ length }) => length === 1)
      ?.at(0)?.[1],
    hookManager: has(HUSKY) ? 'husky' : has(LEFTHOOK) ? 'lefthook' : has(PRE_COMMIT) ? 'pre-commit' : undefined,
  };
}

function isMost(count: number, total: number): boolean {
  return count >= MIN_COMMITS && count >= total * MAJORITY;
}

function styleIn(path: string, text: string, hasCommitlintConfig: boolean): Conventions['style'] {
  if (CONVENTIONAL_TOOL.test(path)) return 'conventional';
  if (isProse(path)) return affirms(text, NAMES_CONVENTIONAL) ? 'conventional' : 'none';
  if (MANIFEST.test(path))
    return /"@commitlint\/config-(?:conventional|angular)"|^\[tool\.commitizen\]/m.test(text) ? 'conventional' : 'none';
  const code = withoutComments(text);
  if (NAMES_CONVENTIONAL.test(code)) return 'conventional';
  if (COMMITLINT.test(path)) return /type-(?:enum|empty)/.test(code) ? 'conventional' : 'custom';
  if (GITLINT.test(path)) return 'custom';
  if (COMMIT_MSG_HOOK.test(path)) return CAN_REFUSE.test(code) && !NAMES_SIGN_OFF.test(code) ? 'custom' : 'none';
  // With no config of its own, commitlint's action applies the conventional rules.
  if (WORKFLOW.test(path) && /commitlint/.test(code)) return hasCommitlintConfig ? 'custom' : 'conventional';
  if (WORKFLOW.test(path)) return CHECKS_TITLE.test(code) ? 'custom' : 'none';
  return (LEFTHOOK.test(path) || PRE_COMMIT.test(path)) && /commit-msg|gitlint/.test(code) ? 'custom' : 'none';
}

function asksForSignOff(path: string, text: string): boolean {
  if (DCO.test(path)) return true;
  if (isProse(path)) return affirms(text, NAMES_SIGN_OFF);
  // A workflow that signs off its own commits asks nothing of others.
  if (WORKFLOW.test(path)) return /\bDCO\b|\bdco[-_/@]/.test(withoutComments(text));
  return !MANIFEST.test(path) && /signed-off-by/i.test(withoutComments(text));
}

function isProse(path: string): boolean {
  return [GUIDE, ...TEMPLATES].some((pattern) => pattern.test(path));
}

/** "We do not use Conventional Commits" names them too. */
function affirms(text: string, subject: RegExp): boolean {
  return text.split(/[.!?]\s|\n\s*\n|\n\s*[-*#]/).some((sentence) => {
    const at = sentence.search(subject);
    if (at < 0 || WAIVER.test(sentence.slice(at))) return false;
    const before = sentence.slice(0, at);
    return INSISTENCE.test(before) || !DENIAL.test(before);
  });
}

function withoutComments(text: string): string {
  return text.replace(/^[ \t]*(?:#|\/\/).*$/gm, '');
}

/** From commitlint's `type-enum`, the `types` of a title check, or a pattern such as `(feat|fix|docs)`. */
function typesIn(text: string): string[] {
  const list =
    /type-enum[^[]{0,20}\[[^[\]]{0,100}\[([^\]]{1,2000})\]/.exec(text)?.[1] ??
    /^\s*types: *\|-?\r?\n((?: +[a-z]+\r?\n)+)/m.exec(text)?.[1] ??
    /\((?:\?:)?((?:[a-z]+\|)*(?:feat|fix)(?:\|[a-z]+)+)\)/.exec(text)?.[1];
  return withoutComments(list ?? '').match(/\b[a-z]+\b/g) ?? [];
}
