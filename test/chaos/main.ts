// `npm run chaos`. docs/develop/testing.md describes it.
import { Command, Option } from 'commander';
import { untilStopped } from '../world/world.ts';
import { loseEachReply, type Outcome, runChaos } from './runs.ts';
import { GUARDS, withoutGuard } from './sabotage.ts';

const PARTS = { random, replies, guards };

const { only, ...size } = new Command('npm run chaos --')
  .option('--seed <number>', 'the plots and faults to draw', Number, Math.floor(Math.random() * 1e6))
  .option('--minions <count>', 'how many Minions, at least', Number, 200)
  .option('--faults <count>', 'how many faults have to strike', Number, 500)
  .addOption(new Option('--only <parts...>', 'only these parts').choices(Object.keys(PARTS)))
  .parse()
  .opts<{ seed: number; minions: number; faults: number; only?: string[] }>();
if (!Object.values(size).every(Number.isInteger) || size.minions < 1) throw new Error('Give whole numbers.');

const onProgress = (ended: number, struck: number) =>
  ended % 10 === 0 && console.error(`${ended} Minions, ${struck} faults`);
let isSound = true;
for (const [name, part] of Object.entries(PARTS)) if (!only || only.includes(name)) isSound = (await part()) && isSound;
process.exit(isSound ? 0 : 1);

async function random() {
  console.log(`Random faults, with --seed ${size.seed}`);
  return report(() => runChaos({ ...size, keep: true, onProgress, stopped: untilStopped() }));
}

async function replies() {
  console.log('The reply to each write of the lifecycle lost, in turn');
  return report(() => loseEachReply({ keep: true, onProgress, stopped: untilStopped() }));
}

async function guards() {
  console.log('One guard switched off at a time');
  let allSeen = true;
  for (const [name, guard] of Object.entries(GUARDS)) {
    const seen = (await withoutGuard(guard)).find(({ promise }) => promise === guard.breaks);
    console.log(`  Without ${name}: ${seen ? `"${seen.promise}" is broken. ${seen.what}` : 'THE CHECKER SAW NOTHING'}`);
    allSeen &&= seen !== undefined;
  }
  return allSeen;
}

async function report(run: () => Promise<Outcome>) {
  const began = Date.now();
  const { accounts, struck, batches, breaches, dir } = await run();
  const counts = Object.entries(struck).sort(([, a], [, b]) => b - a);
  const total = counts.reduce((sum, [, count]) => sum + count, 0);
  console.log(
    `  ${accounts.length} Minions, ${batches} batches and ${total} faults in ${Math.round((Date.now() - began) / 1000)} s: ${counts.map(([name, count]) => `${count} ${name}`).join(', ')}`,
  );
  for (const { promise, what } of breaches) console.log(`  BROKEN, "${promise}": ${what}`);
  console.log(dir ? `  The world is kept in ${dir}` : '  Every promise was kept.');
  return breaches.length === 0;
}
