interface ReviewBot {
  /** The name that people know it by. */
  name: string;
  /** The slugs of its Apps. An App's login is its slug followed by `[bot]`. */
  slugs: string[];
  otherNames?: string[];
}

const REVIEW_BOTS: ReviewBot[] = [
  // Copilot writes reviews under one login and inline comments under the other, so each name stands for both.
  {
    name: 'Copilot',
    slugs: ['copilot-pull-request-reviewer', 'copilot'],
    otherNames: ['copilot-pull-request-reviewer', 'GitHub Copilot', 'Copilot code review'],
  },
  { name: 'CodeRabbit', slugs: ['coderabbitai'], otherNames: ['CodeRabbit AI'] },
  { name: 'Gemini Code Assist', slugs: ['gemini-code-assist'], otherNames: ['Gemini'] },
  { name: 'Greptile', slugs: ['greptile-apps'] },
  { name: 'Cursor Bugbot', slugs: ['cursor'], otherNames: ['Bugbot'] },
  { name: 'Sourcery', slugs: ['sourcery-ai'] },
  {
    name: 'Qodo',
    slugs: ['qodo-code-review', 'qodo-merge-pro', 'qodo-free-for-open-source-projects'],
    otherNames: ['Qodo Merge'],
  },
  { name: 'Codex', slugs: ['chatgpt-codex-connector'], otherNames: ['ChatGPT Codex', 'OpenAI Codex'] },
  { name: 'Claude', slugs: ['claude'], otherNames: ['Claude Code'] },
  { name: 'cubic', slugs: ['cubic-dev-ai'] },
  { name: 'Ellipsis', slugs: ['ellipsis-dev'] },
  { name: 'Devin', slugs: ['devin-ai-integration'] },
];

/**
 * Whether an entry of `trust.bots` names that login. A product's name matches only its App, because anyone can register
 * a personal account with such a name.
 */
export function namesBot(entry: string, login: string): boolean {
  if (!login.endsWith('[bot]')) return bareName(entry) === bareName(login);
  if (bareName(entry).replace(/\s+/g, '-') === bareName(login)) return true;
  const known = reviewBotOf(login);
  return known !== undefined && [known.name, ...(known.otherNames ?? [])].map(lettersOf).includes(lettersOf(entry));
}

/** The well-known review bot that has this App's login. */
export function reviewBotOf(login: string): ReviewBot | undefined {
  return REVIEW_BOTS.find(({ slugs }) => slugs.some((slug) => `${slug}[bot]` === login.toLowerCase()));
}

function bareName(name: string): string {
  return name
    .trim()
    .toLowerCase()
    .replace(/^@|\s*\[bot\]$/g, '');
}

function lettersOf(name: string): string {
  return bareName(name).replace(/[\s_-]/g, '');
}
