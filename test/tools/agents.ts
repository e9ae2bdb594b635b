import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, realpath, rm, stat, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const modules = fileURLToPath(new URL('node_modules', import.meta.url));
const claudePackage = join(modules, '@anthropic-ai/claude-code');
const copilotHome = join(modules, '.copilot-home');
const STUB_BYTES = 1_000_000;
const STALE_LOCK_MS = 60_000;

/** Put this on PATH to have the real `claude`. */
export const agentBinDir = join(modules, '.bin');

/** Copilot unpacks 235 MB into each new home, which takes longer than a test's own work. This has homes share that. */
export async function shareCopilotCache(home: string): Promise<void> {
  await mkdir(join(home, '.cache'), { recursive: true });
  await symlink(join(copilotHome, '.cache/copilot'), join(home, '.cache/copilot'));
}

async function unpackCopilot(): Promise<void> {
  const done = join(copilotHome, 'unpacked');
  if (existsSync(done)) return;
  await mkdir(copilotHome, { recursive: true });
  const env = { PATH: process.env.PATH, HOME: copilotHome, COPILOT_OFFLINE: 'true', COPILOT_AUTO_UPDATE: 'false' };
  await promisify(execFile)(join(agentBinDir, 'copilot'), ['--help'], { env, cwd: copilotHome });
  await writeFile(done, '');
}

/** Installed with `--ignore-scripts`, `claude` is a stub until its installer has run. */
export async function ensureAgents(): Promise<void> {
  const lock = join(modules, '.agents.lock');
  await mkdir(modules, { recursive: true });
  while (
    !(await mkdir(lock).then(
      () => true,
      () => false,
    ))
  ) {
    const held = await stat(lock).catch(() => undefined);
    if (held && Date.now() - held.mtimeMs > STALE_LOCK_MS) await rm(lock, { recursive: true, force: true });
    await sleep(20);
  }
  try {
    await unpackCopilot();
    if (await isInstalled()) return;
    await promisify(execFile)(process.execPath, [join(claudePackage, 'install.cjs')], { env: {} });
    if (!(await isInstalled())) throw new Error('Claude Code did not install. Run `npm ci` in test/tools.');
  } finally {
    await rm(lock, { recursive: true, force: true });
  }
}

/** Points Claude Code at the scripted model and nowhere else. The caller adds PATH and a throwaway HOME. */
export function claudeEnv(modelUrl: string): Record<string, string> {
  return {
    ANTHROPIC_API_KEY: 'dummy',
    ANTHROPIC_BASE_URL: modelUrl,
    CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
    DISABLE_TELEMETRY: '1',
    DISABLE_AUTOUPDATER: '1',
    DISABLE_ERROR_REPORTING: '1',
  };
}

/** The same for Copilot, which then needs no GitHub login. */
export function copilotEnv(modelUrl: string): Record<string, string> {
  return {
    COPILOT_OFFLINE: 'true',
    COPILOT_AUTO_UPDATE: 'false',
    COPILOT_PROVIDER_TYPE: 'anthropic',
    COPILOT_PROVIDER_BASE_URL: modelUrl,
    COPILOT_PROVIDER_API_KEY: 'dummy',
    COPILOT_MODEL: 'claude-sonnet-4.5',
  };
}

/**
 * A CODEX_HOME that points Codex at the scripted model, for the caller to remove. In the system's temp folder Codex
 * would refuse to set up its sandbox.
 */
export async function codexEnv(modelUrl: string) {
  const home = await realpath(await mkdtemp('/var/tmp/gru-codex-'));
  const config = `model_provider = "scripted"
check_for_update_on_startup = false
analytics = { enabled = false }
feedback = { enabled = false }
features = { plugins = false, apps = false }

[model_providers.scripted]
name = "scripted"
base_url = "${modelUrl}/v1"
env_key = "SCRIPTED_MODEL_KEY"
wire_api = "responses"
request_max_retries = 0
stream_max_retries = 0
`;
  await writeFile(join(home, 'config.toml'), config);
  return { CODEX_HOME: home, SCRIPTED_MODEL_KEY: 'dummy' };
}

async function isInstalled(): Promise<boolean> {
  const binary = await stat(join(claudePackage, 'bin/claude.exe')).catch(() => undefined);
  return binary !== undefined && binary.size > STUB_BYTES;
}
