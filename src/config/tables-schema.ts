import { z } from 'zod';
import { adopt, chores, labels, plan } from './extras-schema.ts';
import {
  agent,
  agentTable,
  budget,
  ci,
  feedback,
  git,
  merge,
  pr,
  review,
  sandbox,
  tasks,
  trust,
} from './minion-schema.ts';
import { repoTables } from './repos-schema.ts';
import { notifyTable, tower } from './tower-schema.ts';
import {
  baseUrl,
  count,
  duration,
  flag,
  hostName,
  oneOf,
  port,
  table,
  text,
  variableName,
  watchedRepo,
} from './values.ts';

const HOUR_MS = 3_600_000;

const pemFile = text.refine((value) => !value.includes('-----BEGIN'), 'must be the path of a file, not its contents');

const githubHost = table({
  host: hostName.describe('The name that the host’s API and git are reached by.'),
  web_url: baseUrl.optional().describe('Where its web pages are, if not at the host.'),
  api_url: baseUrl.optional().describe('The base of its REST API, for a proxy.'),
  git_url: baseUrl.optional().describe('The base of its clone URLs, for a proxy.'),
  token_env: variableName
    .optional()
    .describe('The environment variable that holds its token, instead of the usual ones.'),
  app_id: count(1).optional().describe('The ID of a GitHub App to act as, instead of a token.'),
  app_key_file: pemFile.optional().describe('The PEM file of that App’s private key.'),
  ca_file: pemFile.optional().describe('PEM file of a private CA that signed its certificate.'),
  secondary_limits: flag
    .optional()
    .describe(
      'Pace all requests to GitHub’s secondary rate limits. If not set: on for github.com and ghe.com, and elsewhere for polling and once a limit is met.',
    ),
});

const githubHosts = z.record(z.string(), githubHost, 'must be a table').superRefine((tables, context) => {
  const entries = Object.entries(tables);
  for (const [alias, { host, token_env, app_id, app_key_file }] of entries) {
    const refuse = (key: string, message: string): void =>
      context.addIssue({ code: 'custom', path: [alias, key], message });
    const first = entries.find(([, other]) => other.host === host)?.[0];
    if (first !== alias) refuse('host', `is already the host of github_hosts.${first}`);
    if (app_id && !app_key_file) refuse('app_id', 'needs app_key_file, the path of the App’s private key');
    if (app_key_file && !app_id) refuse('app_key_file', 'needs app_id, the number on the App’s settings page');
    if (app_id && token_env) refuse('token_env', 'cannot go with app_id: keep one of them');
  }
});

export const serverChoice = oneOf(['auto', 'embedded', 'local']);
export const downloadMode = oneOf(['auto', 'release', 'pypi', 'off']);

const temporal = table({
  server: serverChoice.default('auto').describe('Which server to use when no address is set.'),
  address: text.optional().describe('`host:port` of a self-hosted server or of Temporal Cloud.'),
  namespace: text.optional().describe('The namespace; `default` if not set.'),
  ui_url: text
    .regex(/^https?:\/\/\S+$/, 'must be a URL that starts with http:// or https://')
    .optional()
    .describe('The Web UI that links point to.'),
  tls: flag.optional().describe('Use TLS. On by itself with an API key or any `tls_` key.'),
  tls_ca_file: text.optional().describe('PEM file of the CA that signed the server’s certificate.'),
  tls_cert_file: text.optional().describe('PEM file of the client certificate.'),
  tls_key_file: text.optional().describe('PEM file of the client certificate’s key.'),
  tls_server_name: text.optional().describe('The name to expect in the server’s certificate.'),
  binary: text.optional().describe('The `temporal` program that runs the embedded server.'),
  download: downloadMode.default('auto').describe('Where to get that program if none is found.'),
  port: port.optional().describe('The embedded server’s port; a free one if not set.'),
  ui_port: port.optional().describe('The port of its Web UI; a free one if not set.'),
  retention: duration(HOUR_MS).prefault('30d').describe('How long finished Minions stay in Temporal, at least.'),
})
  .refine((keys) => keys.tls_cert_file === undefined || keys.tls_key_file !== undefined, {
    path: ['tls_cert_file'],
    error: 'needs temporal.tls_key_file beside it',
  })
  .refine((keys) => keys.tls_key_file === undefined || keys.tls_cert_file !== undefined, {
    path: ['tls_key_file'],
    error: 'needs temporal.tls_cert_file beside it',
  })
  .refine((keys) => keys.port === undefined || keys.port !== keys.ui_port, {
    path: ['ui_port'],
    error: 'must differ from temporal.port',
  });

const daemon = table({
  repos: z
    .array(watchedRepo, 'must be a list, such as ["owner/repo"]')
    .default([])
    .describe('Repositories whose labelled issues are picked up.'),
  label: text.default('gru:todo').describe('The label that queues an issue.'),
  poll_interval_secs: count(1).default(10).describe('Seconds between the reads of a repository that cost no quota.'),
  poll_interval_max_secs: count(1).default(300).describe('The most seconds that reads which cost quota back off to.'),
  max_slots: count(1)
    .default(2)
    .describe('Agents that run at once in this Lab. Just after it is lowered, up to two more may start.'),
  max_open_prs: count(0)
    .default(0)
    .describe('Pickup waits while this many Minions have a PR open or on its way; 0 for no limit.'),
  max_resume_attempts: count(1).default(3).describe('No longer needed: an interruption costs a Minion no attempt.'),
  max_retry_attempts: count(0).default(3).describe('Times that a failed agent run is retried; 0 for never.'),
  max_retry_backoff_secs: count(0).default(300).describe('The longest wait before such a retry, in seconds.'),
  archive_ttl_hours: count(0).default(24).describe('No longer needed: a Minion is archived when it ends.'),
  recovery_threshold_mins: z
    .number('must be a number, without quotes')
    .min(0, 'must be 0 or more')
    .default(30)
    .describe('Minutes that a Lab may be silent before another takes its Minions over; 0 for never.'),
  auto_recovery: table({
    max_resets: count(0)
      .default(2)
      .describe('No longer needed: a claim is taken over only from a silent Lab, so there is no loop to cap.'),
    window_hours: count(0).default(2).describe('No longer needed, for the same reason.'),
  }).prefault({}),
  idle_exit: duration().prefault('10m').describe('How long a background Lab stays with nothing to do.'),
}).refine((keys) => keys.poll_interval_secs <= keys.poll_interval_max_secs, {
  path: ['poll_interval_secs'],
  error: 'must not be more than daemon.poll_interval_max_secs',
});

const webhooks = table({
  port: port.optional().describe('The port to listen on for GitHub’s webhooks; off if not set.'),
  address: text.default('127.0.0.1').describe('The address to listen on.'),
});

/** Every table of `config.toml`. schema.ts adds the rules that span several tables. */
export const allTables = table({
  github_hosts: githubHosts.prefault({}),
  temporal: temporal.prefault({}),
  daemon: daemon.prefault({}),
  agent: agent.catchall(agentTable).prefault({}),
  tasks: tasks.prefault({}),
  sandbox: sandbox.prefault({}),
  budget: budget.prefault({}),
  git: git.prefault({}),
  review: review.prefault({}),
  pr: pr.prefault({}),
  webhooks: webhooks.prefault({}),
  ci: ci.prefault({}),
  feedback: feedback.prefault({}),
  merge: merge.prefault({}),
  trust: trust.prefault({}),
  plan: plan.prefault({}),
  adopt: adopt.prefault({}),
  chores: chores.prefault({}),
  labels: labels.prefault({}),
  tower: tower.prefault({}),
  notify: z.record(z.string(), notifyTable, 'must be a table').prefault({}),
  repos: repoTables(daemon.shape).prefault({}),
});

export type ConfigTables = z.output<typeof allTables>;
