#!/usr/bin/env node
// The `gru` executable. Compiling is most of what a short command does, so each command's bytecode is kept beside the
// code, which no one can write who could not also change the code. Node has such a cache of its own only from 22 on.
const { mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { pathToFileURL } = require('node:url');
const { Script } = require('node:vm');

const filename = join(__dirname, 'code', 'cli.js');
const folder = join(__dirname, 'bytecode');
const command = process.argv.slice(2).find((word) => /^[a-z][a-z-]{1,19}$/.test(word)) ?? 'gru';
// V8 itself tells one source from another only by its length.
const cache = join(folder, `${command}-${process.version}-${statSync(filename).ctimeMs}`);

const cachedData = attempt(() => readFileSync(cache));
const script = new Script(`(function (require, $url) {${readFileSync(filename, 'latin1')}\n})`, {
  filename,
  cachedData,
});
// After a run that went well, when all that the command needs has been compiled.
if (!cachedData) process.on('exit', (code) => code === 0 && keep());
script.runInThisContext()(require, pathToFileURL(filename).href);

function keep() {
  const draft = `${cache}.${process.pid}`;
  attempt(() => {
    mkdirSync(folder, { recursive: true });
    writeFileSync(draft, script.createCachedData(), { flush: true });
    renameSync(draft, cache);
  });
  attempt(() => rmSync(draft, { force: true }));
}

/** Without the cache, Gru is only slower. */
function attempt(work) {
  try {
    return work();
  } catch {
    return undefined;
  }
}
