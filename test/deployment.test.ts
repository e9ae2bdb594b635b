import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { CLI } from './world/world.ts';

interface Service {
  image?: string;
  command?: string[];
  entrypoint?: string[];
  environment: Record<string, string | null>;
  networks?: string[];
  ports?: string[];
  volumes?: string[];
  healthcheck?: { test: string[] };
  depends_on?: Record<string, { condition: string }>;
  stop_grace_period?: string;
}

const path = (name: string) => fileURLToPath(new URL(`../${name}`, import.meta.url));
const read = (name: string) => readFileSync(path(name), 'utf8');
const compose = parse(read('docker-compose.yml'), { merge: true });
const services: Service[] = Object.values(compose.services);
const dockerfile = read('Dockerfile');
const unit = read('deploy/gru.service');
const instruction = (name: string) =>
  [...dockerfile.matchAll(new RegExp(`^${name} (.*)`, 'gm'))].map(([, rest]) => `${rest}`);

it('publishes ports on loopback only, and keeps the database from the host and from agents', () => {
  const ports = services.flatMap(({ ports = [] }) => ports);
  expect(ports.length).toBeGreaterThan(0);
  for (const port of ports) expect(port).toMatch(/^127\.0\.0\.1:/);
  expect(compose.services.postgres.ports).toBeUndefined();
  expect(compose.services.postgres.networks).toEqual(['database']);
  expect(compose.services.gru.networks ?? []).not.toContain('database');
});

it('pins its images, keeps data in named volumes, and has no default for a secret', () => {
  for (const { image, volumes = [], environment } of services) {
    if (image) expect(image).toMatch(/^(?!.*auto-setup).*:(\d+|\$\{\w+:-[\d.]+\})$/);
    for (const [source = '', , mode] of volumes.map((volume) => volume.split(':'))) {
      if (source.startsWith('.')) expect([existsSync(path(source)), mode]).toEqual([true, 'ro']);
      else expect(compose.volumes).toHaveProperty(source);
    }
    for (const [name, value] of Object.entries(environment))
      if (value && /PASSWORD|PWD|TOKEN|SECRET|KEY/.test(name)) expect(value).toMatch(/^\$\{\w+:\?/);
  }
});

it('waits only for services that can say they are ready, and names set-up files that exist', async () => {
  for (const [name, { condition }] of services.flatMap(({ depends_on = {} }) => Object.entries(depends_on)))
    expect(compose.services[name]).toHaveProperty(condition === 'service_healthy' ? 'healthcheck' : 'entrypoint');
  const files = [...read('docker-compose.yml').matchAll(/\/setup\/([\w.-]+)/g)].map(
    ([, name]) => `deploy/temporal/${name}`,
  );
  expect(files).toHaveLength(3);
  for (const file of files) {
    expect(read(file)).not.toBe('');
    if (file.endsWith('.sh')) await execa('sh', ['-n', path(file)]);
  }
});

it('builds from what .dockerignore lets in, and runs under an init and not as root', () => {
  const ignored = read('.dockerignore').match(/^[^#\n].*/gm);
  const copied = instruction('COPY').flatMap((line) => (line.startsWith('--from') ? [] : line.split(' ').slice(0, -1)));
  expect(ignored).toEqual(['*', ...copied.map((name) => `!${name}`)]);
  expect(copied.filter((name) => !existsSync(path(name)))).toEqual([]);
  expect(instruction('USER')).toEqual(['node']);
  const tested = JSON.parse(read('test/tools/package.json')).devDependencies['@anthropic-ai/claude-code'];
  expect(instruction('ARG')).toContain(`CLAUDE_CODE_VERSION=${tested}`);
});

it('sends SIGTERM to the Lab alone, and gives it longer than its own 30 seconds', () => {
  expect(JSON.parse(`${instruction('ENTRYPOINT')}`)).toEqual(['tini', '--', 'gru']);
  expect(unit).toMatch(/^KillMode=mixed$/m);
  expect(Number(/^TimeoutStopSec=(\d+)$/m.exec(unit)?.[1])).toBeGreaterThan(30);
  expect(Number(/^(\d+)s$/.exec(compose.services.gru.stop_grace_period)?.[1])).toBeGreaterThan(30);
});

it.each<string[]>([
  JSON.parse(`${instruction('CMD')}`),
  compose.services.gru.command,
  compose.services.gru.healthcheck.test.slice(2),
  /^ExecStart=.* gru (.*)/m.exec(unit)?.[1]?.split(' '),
])('runs a command and flags that the CLI has: gru %s', async (command, ...args) => {
  const { stdout } = await execa(process.execPath, [CLI, command, '--help']);
  expect(stdout).toMatch(new RegExp(`^Usage: gru ${command}\\b`));
  for (const flag of args.filter((arg) => arg.startsWith('-'))) expect(stdout).toContain(` ${flag} `);
});
