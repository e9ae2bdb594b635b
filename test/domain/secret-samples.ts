import { createHash } from 'node:crypto';

const ALPHANUMERIC = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789';

/** Looks random and is the same in every run. Samples are built from it, so that no scanner flags a test. */
export function noise(length: number, seed = '', alphabet = ALPHANUMERIC) {
  const bytes = createHash('shake256', { outputLength: length }).update(`${seed}${length}`).digest();
  return [...bytes].map((byte) => alphabet[byte % alphabet.length]).join('');
}

const hex = (length: number) => noise(length, '', '0123456789abcdef');
const edge = (which: string) => `-----${which} RSA PRIVATE KEY-----`;
const keyBody = [`MII${noise(61)}`, noise(64, 'a'), noise(64, 'b')].join('\n');
export const PRIVATE_KEY = [edge('BEGIN'), keyBody, edge('END')].join('\n');

/** `§` stands for the secret. */
const sample = (secret: string, around = 'see § here', path = 'notes.txt') => ({
  secret,
  path,
  text: around.replace('§', () => secret),
});

/** One or more for each rule of secretlint's recommended preset. */
export const PRESET_SAMPLES = [
  sample(noise(40), 'AWS_SECRET_ACCESS_KEY=§'),
  sample(PRIVATE_KEY.replaceAll('\n', '\\n'), '{"private_key_id": "1", "private_key": "§"}', 'account.json'),
  sample(PRIVATE_KEY),
  sample(`npm_${noise(36)}`),
  sample(hex(36), '//registry.acme.dev/:_authToken=§', '.npmrc'),
  sample(hex(40), '"ui": "https://§:x-oauth-basic@github.com/acme/ui"', 'package.json'),
  sample(noise(14), 'https://deploy:§@repo.acme.dev/simple'),
  sample(`xoxb-1234-5678-${noise(24)}`),
  sample(`hooks.slack.com/services/T${noise(8)}/B${noise(9)}/${noise(24)}`, 'https://§'),
  sample(`SG.${noise(22)}.${noise(43)}`),
  ...['shppa', 'shpca', 'shpat', 'shpss'].map((prefix) => sample(`${prefix}_${hex(32)}`)),
  ...['ghp', 'gho', 'ghu', 'ghs', 'ghr'].map((prefix) => sample(`${prefix}_${noise(36)}`)),
  sample(`github_pat_${noise(22)}_${noise(59)}`),
  sample(`sk-${noise(20)}T3BlbkFJ${noise(20, 'a')}`),
  sample(`sk-proj-${noise(74)}T3BlbkFJ${noise(74, 'a')}`),
  sample(`sk-ant-api03-${noise(93)}AA`),
  sample(`lin_api_${noise(40)}`),
  sample(`ops_${btoa(JSON.stringify({ email: noise(100) }))}`.replace(/=+$/, '')),
  sample(noise(16), 'postgres://app:§@localhost:5432/app'),
  sample('Winter2024', 'mysql://app:§@db.acme.dev/app'),
  sample(noise(12), 'mongodb+srv://app:§@cluster.acme.dev/app'),
];

export const SECRET_SAMPLES = [
  ...PRESET_SAMPLES,
  sample(`glpat-${noise(20)}`),
  sample(`pypi-AgE${noise(90)}`),
  sample(`AKIA${noise(16).toUpperCase()}`),
  sample(`MIIEowIBAAKC${noise(52)}\n${noise(64)}`, '§'),
  sample(noise(20), 'redis://:§@127.0.0.1'),
  sample('blue@horse7', 'amqp://app:§@queue.acme.dev'),
  ...[
    'api_key = "§"',
    "const apiKey: string = '§';",
    'const API_KEY: &str = "§";',
    'apiKey := `§`',
    '{"clientSecret":"§","id":1}',
    '  password: §',
    '      - DB_PASSWORD=§',
    'export SERVICE_TOKEN=§ # for CI',
    'SECRET_KEY_BASE=§',
    "'password' => '§',",
    "config['api_key'] = '§'",
    'os.getenv("API_KEY", "§")',
    "process.env.API_KEY ?? '§'",
    'spring.datasource.password=§',
    '<password>§</password>',
    '- name: API_TOKEN\n  value: §',
    'deploy --token § --now',
    'curl -H "X-Api-Key: §" localhost',
    'token_url = "https://acme.dev/?access_token=§&a=1"',
  ].flatMap((around) => [sample(noise(24), around), sample(hex(32), around)]),
  sample(`${noise(6)}#&${noise(7)}(!`, 'DB_PASSWORD=§'),
  sample(['Harbour', '2031', 'Lamp'].join('!'), 'password = "§"'),
  sample(`eyJ${noise(30)}.eyJ${noise(60)}.${noise(43)}`, 'token: §'),
];

export const HARMLESS = [
  'DATABASE_URL: postgres://postgres:postgres@localhost:5432/app_test',
  'mysql://root:root@db redis://:changeme@127.0.0.1 amqp://guest:guest@rabbitmq:5672',
  'postgresql://shop:shop_dev_2024@[::1]/shop mongodb://app:hunter2@host.docker.internal',
  'postgres://user:password@db.acme.dev https://me:<your-token>@acme.dev https://me:$TOKEN@acme.dev',
  `postgres://app:\${DB_PASSWORD}@db.acme.dev postgres://%s:%s@db.acme.dev postgres://{user}:{pw}@db.acme.dev`,
  'http://localhost:3000?email=a@acme.dev',
  `//registry.acme.dev/:_authToken=\${NODE_AUTH_TOKEN}`,
  '_authToken=NPM_TOKEN _authToken=<your-token> _authToken=YOUR_TOKEN_HERE',
  `ghp_${'x'.repeat(36)} xoxb-your-bot-token sk-ant-your-key-goes-right-here`,
  `AKIA${'IOSFODNN7'}EXAMPLE aws_secret_access_key = ${'wJalrXUtnFEMI'}/K7MDENG/bPxRfiCYEXAMPLEKEY`,
  `${edge('BEGIN')}\n...\n${edge('END')}`,
  'npm_config_registry npm_package_dependencies_typescript_eslint',
  'password = readPasswordFromTerminal2(prompt)',
  'token = self.oauth2_client.s3_token_v2',
  'Token: appendAll(stmt.Token, x2),',
  'http://jane:p%40ss@localhost',
  `"AWS::ApiGateway::ApiKey": "${hex(16)}", arn:aws:secretsmanager:eu-west-1:1:secret:${noise(18)}`,
  'apiKey: process.env.OPENAI_API_KEY,',
  'secret = "SHOP_OAUTH2_CLIENT_SECRET"',
  'password: "Your password must have 12 characters"',
  'password: "auth.errors.passwordTooShort"',
  'private_key = "/etc/ssl/k8s/x509v3.pem"',
  'api_key = "test-key-9f8a7b6c5d4e3f2a"',
  'api_key = "0123456789abcdef0123456789abcdef"',
  'password = "Str0ng!Passw0rd#1"',
  `password: "$2b$10$${noise(53)}"`,
  `password_hash = "${hex(64)}"`,
  `"js-token": "sha512-${noise(86)}=="`,
  `nextPageToken: "${noise(32)}", PublicKeyToken=${hex(16)}, key: "${hex(32)}"`,
];
