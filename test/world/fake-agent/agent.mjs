// A `command` agent that asks a test what to do. It uses only the public contract of docs/configure/agents.md.
import { spawnSync } from 'node:child_process';
import { readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';

const { env } = process;
const run = {
  ...JSON.parse(readFileSync(env.GRU_TASK_FILE, 'utf8')),
  prompt: readFileSync(0, 'utf8'),
  env,
  cwd: process.cwd(),
  who: `${process.pid}@${process.platform === 'linux' ? readlinkSync('/proc/self/ns/pid') : ''}`,
};
const answer = await new Promise((resolve, reject) =>
  request(process.argv[2], { method: 'POST' }, resolve).on('error', reject).end(JSON.stringify(run)),
);
const { bash, say, report, exit = 0 } = await json(answer);
if (say) console.log(say);
if (bash) spawnSync('sh', ['-c', bash], { stdio: ['ignore', 'inherit', 'inherit'] });
if (report) writeFileSync(env.GRU_REPORT_FILE, JSON.stringify(report));
process.exitCode = exit;
