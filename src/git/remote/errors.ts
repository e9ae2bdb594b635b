import { GruError } from '../../domain/core/errors.ts';
import { complaintOf, type Outcome } from '../process/run.ts';

const RATE_LIMIT_WAIT_MS = 60_000;

/** The first match wins. */
const REFUSALS: [RegExp, string][] = [
  [
    /refusing to allow .* workflow|`?workflows?`? (scope|permission)/i,
    'Give the token the `workflow` scope (for an App or a fine-grained token, the Workflows permission)',
  ],
  [/GH013/, "Change the commits to meet the repository's ruleset, or let Gru's account bypass it"],
  [/GH00[36]|protected branch/i, "Change the branch protection rule so that Gru's account may push this branch"],
  [/over its data quota|exceeded its LFS budget|LFS is disabled/i, 'Raise the Git LFS quota of the account'],
  [
    /Authentication required|Authorization error|Git credentials for .* not found|Repository or object not found/,
    'Give the token write access to the LFS server',
  ],
  [/GH001/, 'Take the large file out of the commits'],
  [/GH007/, "Commit with your GitHub noreply address, or allow pushes that show your account's email"],
  [
    /error: 401|HTTP 401|Authentication failed|could not read (Username|Password)|Invalid username/i,
    'The token was not accepted (401): set a valid one in GRU_GITHUB_TOKEN or run `gh auth login`',
  ],
  [
    /error: 403|HTTP 403|Permission to .* denied|Write access .* not granted/i,
    'Give the token write access to this repository (the `repo` scope, or the Contents permission)',
  ],
  [
    /\(permission denied\)/,
    'Have its author allow edits by maintainers, or give the token write access to that branch',
  ],
  [/couldn't find remote ref/, 'Push a first commit to that branch, or choose another base'],
  [
    /error: 404|repository .*not found|does not appear to be a git repository/i,
    "Check the repository's name and that the token can see it",
  ],
  [/error: 30\d/, 'The remote redirects to another host, where Gru sends no token: set `git_url` to the new address'],
  [/certificate (problem|verif)|certificate file/i, "Set `ca_file` in the host's table of config.toml"],
  [/error: 4(?!08)\d\d|HTTP 4(?!08)\d\d/, "Check the remote's address and any proxy in between"],
  [/\[remote rejected\].*(declined|deny|prohibited|refname conflict|directory file conflict)/, 'Meet that rule'],
];

/** Any failure that is not a known refusal is treated as an outage, because network errors are too varied to list. */
export function remoteError(action: string, outcome: Outcome): GruError {
  const rejected = outcome.stdout.match(/\[(remote )?rejected\].*/)?.[0] ?? '';
  const output = `${outcome.stderr}\n${rejected}`;
  const what = `Could not ${action}: ${complaintOf({ ...outcome, stderr: output })}.`;
  if (/error: 429|HTTP 429|rate limit/i.test(output)) {
    return new GruError('limited', `${what} Gru will try again.`, { notBefore: Date.now() + RATE_LIMIT_WAIT_MS });
  }
  const advice = REFUSALS.find(([pattern]) => pattern.test(output))?.[1];
  return advice
    ? new GruError('refused', `${what} ${advice}, then resume.`)
    : new GruError('passing', `${what} Gru will try again.`);
}
