import { readFile } from 'node:fs/promises';
import { parse } from 'smol-toml';
import { describe, expect, it } from 'vitest';
import { useEnvironment } from './environment.ts';
import type { Settings } from './home.ts';
import { eventually } from './scenario.ts';

const environment = await useEnvironment();
const page = await readFile(new URL('../../docs/configure/labels.md', import.meta.url), 'utf8');
const [loonyDev, yeti] = [...page.matchAll(/```toml\n(.+?)```/gs)].map(
  ([, text]) => ({ ...parse(text as string), review: { rounds: 0 } }) as Settings,
);

describe.concurrent('the label schemes of the docs', () => {
  it("works by loony-dev's", async () => {
    const home = await environment.addHome(loonyDev);
    const scenario = await environment.scenario({ home, issue: { labels: ['ready-for-development'] } });
    let meanwhile: string[] = [];
    scenario.agent.implement = async () => {
      meanwhile = await scenario.labels();
    };
    await environment.pickingUp(
      [scenario.repo],
      () => eventually(async () => expect(await scenario.labels()).toEqual(['gru:done'])),
      home,
    );
    expect(meanwhile).toEqual(['in-progress']);
  });

  it("works by Yeti's, with a plan and without", async () => {
    const home = await environment.addHome(yeti);
    const planned = await environment.scenario({ home, issue: { labels: ['Needs Refinement'] } });
    const direct = await environment.scenario({ home, repo: planned.repo, issue: { labels: ['Refined'] } });
    const work = async () => {
      await eventually(async () => expect(await planned.labels()).toEqual(['Ready', 'gru:in-progress']));
      await planned.label('Refined');
      for (const scenario of [planned, direct])
        await eventually(async () => expect(await scenario.labels()).toEqual(['In Review']));
    };
    await environment.pickingUp([planned.repo], work, home);
    expect([planned.tasks(), direct.tasks()]).toEqual([['plan', 'implement'], ['implement']]);
  });
});
