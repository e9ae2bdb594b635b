import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { ensureBwrap } from '../tools/debian.ts';
import { eventually } from './scenario.ts';

/** A real file system of `megabytes` at `DIR/disk`, which only the scripts given to `sh` can see. */
export async function mountSmallDisk(dir: string, megabytes: number, env: Record<string, string | undefined>) {
  const path = join(dir, 'disk');
  await mkdir(path);
  const mount = ['--dev-bind', '/', '/', '--size', `${megabytes * 2 ** 20}`, '--tmpfs', path];
  const shell = execa(await ensureBwrap(), [...mount, 'sh'], {
    env,
    extendEnv: false,
    cwd: dir,
    reject: false,
    stdout: 'ignore',
    stderr: 'ignore',
  });
  let count = 0;

  async function sh(script: string) {
    const job = join(dir, `job-${++count}`);
    await writeFile(job, script);
    shell.stdin.write(`(sh ${job} > ${job}.out 2>&1 < /dev/null; echo $? > ${job}.tmp; mv ${job}.tmp ${job}.code) &\n`);
    const exitCode = Number(await eventually(() => readFile(`${job}.code`, 'utf8')));
    return { exitCode, output: await readFile(`${job}.out`, 'utf8') };
  }

  return {
    path,
    sh,
    fill: () => sh(`cat /dev/zero >> ${path}/filler`),
    makeRoom: () => sh(`rm ${path}/filler`),
    async unmount() {
      shell.stdin.end();
      await shell;
    },
  };
}
