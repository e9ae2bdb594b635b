import { createHash } from 'node:crypto';
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { step } from './child.mjs';
import { readJson, root, say, scratch } from './project.mjs';

const src = join(root, 'src');
const dist = join(root, 'dist');
/** Records a hash of the build's inputs and the list of its outputs. It is written last. */
const stamp = join(dist, '.stamp.json');
const INPUTS = ['package.json', 'package-lock.json', 'tsconfig.json', 'scripts/build.mjs', 'scripts/bundle.mjs'];

const COMPILED = /\.(tsx?|css)$|tsconfig\.json$/;

export function isBuilt() {
  const built = readJson(stamp);
  return built?.inputs === hashInputs() && built.outputs.every((name) => existsSync(join(dist, name)));
}

export async function build() {
  say('building');
  const inputs = hashInputs();
  const draft = join(scratch, 'dist');
  rmSync(draft, { recursive: true, force: true });
  mkdirSync(draft, { recursive: true });

  // Only lint checks types, so a type error does not stop anyone from running a test.
  const bundle = [join(root, 'scripts', 'bundle.mjs'), draft];
  await step('The source does not compile. Fix the errors above.', process.execPath, bundle);
  for (const name of filesIn(src)) if (!COMPILED.test(name)) cpSync(join(src, name), join(draft, name));
  publish(draft, inputs);
}

/** Moves one file at a time, so that a running Lab never finds dist/ missing or a module half written. */
function publish(draft, inputs) {
  const outputs = filesIn(draft);
  rmSync(stamp, { force: true });
  for (const name of outputs) {
    mkdirSync(dirname(join(dist, name)), { recursive: true });
    renameSync(join(draft, name), join(dist, name));
  }
  for (const name of filesIn(dist)) if (!outputs.includes(name)) rmSync(join(dist, name), { force: true });
  writeFileSync(stamp, JSON.stringify({ inputs, outputs }));
  rmSync(draft, { recursive: true });
}

/** Hashes the content, since a checkout or a copy changes every file's time. */
function hashInputs() {
  const hash = createHash('sha256');
  for (const name of [...INPUTS, ...filesIn(src).map((file) => join('src', file))]) {
    hash.update(`\0${name}\0`).update(readFileSync(join(root, name)));
  }
  return hash.digest('hex');
}

/** Leaves out the hidden files that editors and file managers drop. */
function filesIn(dir) {
  return readdirSync(dir, { recursive: true })
    .filter((name) => !/(^|\/)\./.test(name) && statSync(join(dir, name), { throwIfNoEntry: false })?.isFile())
    .sort();
}
