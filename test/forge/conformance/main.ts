// `npm run contract`. docs/develop/testing.md describes it.
import { Command } from 'commander';
import { hostFor } from '../../../src/config/hosts.ts';
import { loadConfig } from '../../../src/config/load.ts';
import { messageOf } from '../../../src/domain/core/errors.ts';
import { parseRepo } from '../../../src/domain/core/reference.ts';
import { createGitHub } from '../../../src/forge/github/index.ts';
import { createForges } from '../../../src/forge/registry.ts';
import { findPaths } from '../../../src/home/paths.ts';
import { resolveRepo } from '../../../src/operations/targets.ts';
import { CLAUSES } from './clauses.ts';
import { GITHUB_CLAUSES, openGitHubDriver } from './github.ts';
import { openScratch } from './scratch.ts';

const program: Command = new Command('npm run contract --')
  .argument('<repo>', 'a repository with "scratch" in its name')
  .parse();
const spelling = parseRepo(program.args[0] ?? '');
if (!spelling || !/scratch/i.test(spelling.name))
  program.error('This files issues and pushes branches. Give owner/repo, with "scratch" in the name.', { exitCode: 2 });

const { env } = process;
try {
  const { config } = await loadConfig(findPaths(env).config);
  const repo = await resolveRepo({ config, env, cwd: process.cwd() }, spelling);
  const host = hostFor(config, repo.host);
  const forge = createForges({ env }).at(host, repo);
  const scratch = openScratch(await openGitHubDriver(forge, createGitHub({ env }).at(host, repo), env));
  for (const [name, check] of Object.entries({ ...GITHUB_CLAUSES, ...CLAUSES })) {
    try {
      await check(scratch);
      console.log(`holds   ${name}`);
    } catch (error) {
      console.log(`BROKEN  ${name}\n${messageOf(error).replace(/^/gm, '        ')}`);
      process.exitCode = 1;
    }
  }
  await scratch.close();
} catch (error) {
  program.error(messageOf(error), { exitCode: 2 });
}
process.exit();
