// `npm run --silent world -- DIR`: a world for trying Gru by hand. docs/develop/testing.md has the contract.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { startWorld, untilStopped } from './world.ts';

const [dir] = process.argv.slice(2);
if (!dir || existsSync(join(dir, 'github'))) {
  console.error(dir ? `${dir} already holds a world. Name a new folder.` : 'Usage: npm run --silent world -- DIR');
  process.exit(2);
}

const stopped = untilStopped();
const world = await startWorld(dir);
const { env, github, repo } = world;
const { api, socket, web, tokens } = github;
console.log(JSON.stringify({ env, api, socket, web, repo, cloneUrl: github.cloneUrl(repo), tokens }));
await stopped;
await world.stop();
process.exit(0);
