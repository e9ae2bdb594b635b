// Temporal's client describes every message of every Temporal API to protobuf.js as it loads, which is half of the time
// that a command takes to start. This plugin leaves out those that no code of the client or of Gru can come to.
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { root } from './project.mjs';

const require = createRequire(import.meta.url);

export const usedProtosOnly = {
  name: 'used-protos-only',
  setup: (compiler) =>
    compiler.onLoad({ filter: /@temporalio\/proto\/protos\/json-module\.js$/ }, ({ path }) => {
      const libraries = ['client', 'common'].map((name) => dirname(require.resolve(`@temporalio/${name}`)));
      const all = require(path).resolveAll();
      const kept = prune(all, usedIn(all, codeIn([...libraries, join(root, 'src')])));
      // V8 reads JSON several times faster than it does the same as code.
      const json = JSON.stringify(JSON.stringify(kept.nested));
      return { contents: `module.exports = new (require('protobufjs/light').Root)().addJSON(JSON.parse(${json}));` };
    }),
};

function codeIn(folders) {
  return folders
    .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)))
    .filter((file) => /(?<!\.d)\.[jt]s$/.test(file))
    .map((file) => readFileSync(file, 'utf8'))
    .join('\n');
}

/** The messages and enums that `code` names in full and the calls that it makes, with all that they hold. */
function usedIn(all, code) {
  const names = new Set(code.match(/\b(temporal\.api\.\w+\.v\d+|google\.\w+)\.\w+/g));
  const calls = new Set(code.match(/(?<=Service\s*\.)\w+/g).map((name) => name.toLowerCase()));
  const used = new Set();
  function use(item) {
    if (!item || used.has(item)) return;
    used.add(item);
    const fields = (item.fieldsArray ?? []).map((field) => field.resolvedType);
    for (const next of [item.parent, item.resolvedRequestType, item.resolvedResponseType, ...fields]) use(next);
  }
  function visit(item) {
    if (item.methods || names.has(item.fullName.slice(1))) use(item);
    for (const call of item.methodsArray ?? []) if (calls.has(call.name.toLowerCase())) use(call);
    for (const inner of item.nestedArray ?? []) visit(inner);
  }
  visit(all);
  return used;
}

function prune(item, used) {
  const { nested, methods, ...own } = item.toJSON();
  const kept = (items, describe) =>
    Object.fromEntries(items.filter((each) => used.has(each)).map((each) => [each.name, describe(each)]));
  return {
    ...own,
    ...(nested && { nested: kept(item.nestedArray, (inner) => prune(inner, used)) }),
    // Their options are the routes of the HTTP API.
    ...(methods && {
      methods: kept(item.methodsArray, ({ requestType, responseType }) => ({ requestType, responseType })),
    }),
  };
}
