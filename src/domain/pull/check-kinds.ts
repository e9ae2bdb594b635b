import type { Check } from './checks.ts';

// GitHub does not say what a check does, so Gru knows the common ones by their name, their app or their address.

const REVIEW_APP =
  /^(?:coderabbitai|copilot-pull-request-reviewer|cursor|greptile-apps|sourcery-ai|cubic-dev-ai|qodo-.*|codiumai-pr-agent|ellipsis-dev|bito-code-review|korbit-ai|gemini-code-assist|chatgpt-codex-connector|devin-ai-integration|claude|codeant-ai|macroscopeapp|seer-by-sentry|amazon-q-developer)$/;
const REVIEW_NAME =
  /^(?:coderabbit(?:ai)?|greptile|sourcery|cubic|qodo|ellipsis|korbit|codeant|macroscope|(?:cursor )?bugbot|pr[ _-]agent(?:_job)?|gemini[ -]code[ -]assist|(?:github )?copilot(?:-pull-request-reviewer)?)(?:$|[ -](?:ai|code|review|merge)\b| [·/-] )|^(?:claude|codex|gemini|devin|seer|kilo|bito|ai|graphite \/ ai)[ _-](?:(?:code|pr)[ _-])?reviews?$/i;
const REVIEW_WORKFLOW = /^(?:copilot-pull-request-reviewer|claude-code-review\.ya?ml)$/;

/** Services that check a signature, a title or a policy, scan for secrets and licences, or report on other jobs. */
const SERVICE_APP =
  /^(?:dco(?:-2)?|google-cla|linux-foundation-easycla|cla-bot|microsoft-github-policy-service|wip|semantic-.*|mergify|kodiakhq|mergeable|graphite-app|gitstream-cm|aviator-app|socket-security|gitguardian|sonar(?:qube)?cloud|codacy-production|deepsource.*|github-advanced-security|codecov|task-list-completed)$/;
const SERVICE_NAME = [
  /^(?:license\/cla|cla\/\w+|verification\/cla-signed|easycla|cla ?assistant|(?:\w+ )?cla check|cla|dco|wip)$/i,
  /^(?:semantic (?:pull request|pr)|task-list-completed|mergeable|vercel preview comments|renovate\/[\w-]+)$/i,
  /^(?:mergify|kodiakhq|graphite \/|gitstream|aviator\/|codecov\/|coverage\/coveralls)/i,
  /^(?:socket security|gitguardian|sonar(?:qube )?cloud|(?:security|license|code)\/snyk|codacy|deepsource|codefactor|semgrep-cloud|license compliance)/i,
  /^(?:header rules|pages changed|redirect rules) - /i,
];
/** The usual names of a repository's own jobs that do the same. `ci.required` overrides this guess. */
const JOB_NAME = [
  /^(?:(?:pr|auto|size)[ _-]?)?label(?:s|l?er|l?ing)?$|^(?:check|required?|enforce|verify|validate)[ _-](?:pr[ _-])?labels?$|^labels?[ _-]check(?:er)?$/i,
  /^(?:(?:validate|check|lint|semantic)[ _-])?(?:pr|pull request)[ _-]title(?:[ _-](?:check|lint))?$|^lint pr$|^commitlint$|^conventional commits$/i,
  /^(?:triage|auto-?assign|welcome|greeting|stale|update_release_draft|(?:dependabot[ _-])?auto-?merge|dependabot|(?:check[ _-])?changelog)$/i,
  /^(?:codeql|analyze \([\w +#,-]+\)|gitleaks|trufflehog|dependency[ -]review)$/i,
];

/** While one of these is pending, it waits for people. */
const APPROVAL_GATE =
  /^(?:policy-bot\b|(?:code-review\/)?pullapprove|code-review\/reviewable$|tide$|license\/cla$|wip$|ui review\b|mergify merge protections$)/i;
const VISUAL_REVIEW = /^(?:percy|argos|applitools|happo|chromatic|ui tests|ui review)\b/i;
const ASKS_FOR_A_PERSON =
  /\bneeds? (?:an? |to be )?(?:review|approv)|must be (?:accepted|approved|reviewed)|(?:awaiting|waiting (?:for|on)) [\w ]{0,24}(?:approval|review|decision|sign-?off)|(?:approval|review) (?:is )?(?:required|needed|pending)|requires? (?:an? |\d+ )?(?:approv|review)|pending (?:approval|review)|\d\/\d+ rules approved|unresolved diffs?|not signed|job is on hold/i;

/** Whether the check comes from a service that reviews code, such as CodeRabbit or Copilot. */
export function isReviewService({ name, app = '', run }: Check): boolean {
  return REVIEW_APP.test(app) || REVIEW_NAME.test(name) || REVIEW_WORKFLOW.test(run?.workflow ?? '');
}

/** Whether the check can have built or tested the code. An unknown check can. `isNamed`: `ci.required` lists it. */
export function canTest(check: Check, isNamed = false): boolean {
  const { name, app = '', run } = check;
  if (isReviewService(check) || run?.isBuiltIn || SERVICE_APP.test(app) || APPROVAL_GATE.test(name)) return false;
  if (SERVICE_NAME.some((pattern) => pattern.test(name))) return false;
  return isNamed || !(run?.isForReview || JOB_NAME.some((pattern) => pattern.test(name)));
}

/** Whether the check cannot pass until a person acts, so that neither waiting nor the agent can change it. */
export function waitsForPerson(check: Check): boolean {
  const { state, name, summary = '', run } = check;
  if (state === 'held') return true;
  if (run || isReviewService(check)) return false;
  const asks = ASKS_FOR_A_PERSON.test(summary.slice(0, 300));
  if (state === 'running') return asks || APPROVAL_GATE.test(name);
  // Visual review services report changes that nobody has accepted as a failure.
  return state === 'failed' && (APPROVAL_GATE.test(name) || (asks && VISUAL_REVIEW.test(name)));
}
