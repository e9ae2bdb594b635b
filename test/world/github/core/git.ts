import { Semaphore } from 'async-mutex';
import { runProgram } from '../../../../src/os/run.ts';
import type { User } from '../model.ts';

export const ZERO = '0'.repeat(40);
export type Person = { name: string; email: string; date: number };
export type Commit = {
  sha: string;
  tree: string;
  parents: string[];
  author: Person;
  committer: Person;
  message: string;
  signature?: string;
};
export type FileChange = {
  path: string;
  previous_filename?: string;
  status: string;
  sha: string;
  additions: number;
  deletions: number;
  patch: string;
};
/** `null` deletes a file. */
export type Files = Record<string, string | Buffer | { submodule: string } | null>;
/** `tag` names an annotated tag for the commit. */
export type NewCommit = { files: Files; message: string; tag?: string };
export type Git = ReturnType<typeof openGit>;

// No other format shows a signature without having gpg check it.
const FORMAT = '--format=raw';
const WEB_FLOW = { name: 'GitHub', email: 'noreply@github.test' };
/** Has the form of a signature, and verifies against no key. */
const WEB_FLOW_SIGNATURE = '-----BEGIN PGP SIGNATURE-----\n\nc3RhbmQtaW4=\n-----END PGP SIGNATURE-----';
const STATUSES: Record<string, string> = { A: 'added', D: 'removed' };

/** Keeps the machine's git configuration out. */
export const gitEnv = () => ({
  PATH: process.env.PATH,
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_CONFIG_NOSYSTEM: '1',
  LC_ALL: 'C',
});
export const emailOf = (user: User) => `${user.login}@users.noreply.github.test`;

/** A bare repository. Questions about SHAs never change their answer, so each is asked once. */
export function openGit(dir: string, baseEnv: Record<string, string> = {}) {
  const slots = new Semaphore(4);
  const answers = new Map<string, Promise<Buffer>>();

  function raw(args: string[], { input = '' as string | Buffer, env = {}, okCode = 0 } = {}): Promise<Buffer> {
    return slots.runExclusive(async () => {
      const chunks: Buffer[] = [];
      // `runProgram` only hands its input to the pipe, so bytes do as well as text.
      const job = {
        input: input as string,
        timeoutMs: 600_000,
        env: { ...gitEnv(), GIT_DIR: dir, ...baseEnv, ...env },
      };
      const { code, stderr } = await runProgram(
        { ...job, command: ['git', ...args] },
        (chunk) => chunks.push(chunk) > 0,
      );
      if (code !== 0 && code !== okCode) throw new Error(`git ${args.join(' ')} failed: ${stderr}`);
      return Buffer.concat(chunks);
    });
  }
  function remembered(args: string[], okCode = 0): Promise<Buffer> {
    const key = args.join(' ');
    const answer = answers.get(key) ?? raw(args, { okCode });
    answers.set(key, answer);
    answer.catch(() => answers.delete(key));
    return answer;
  }
  const run = async (...call: Parameters<typeof raw>) => String(await raw(...call)).trim();
  const ask = async (args: string[], okCode = 0) => String(await remembered(args, okCode));
  const commits = new Map<string, Commit>();
  async function log(...range: string[]): Promise<Commit[]> {
    const list = (await ask(['log', '-z', '--reverse', FORMAT, ...range, '--']))
      .split('\0')
      .filter(Boolean)
      .map(parseCommit);
    for (const commit of list) commits.set(commit.sha, commit);
    return list;
  }
  /** Spares a process for each pull request that is one known commit ahead. */
  const childOf = (base: string, head: string) =>
    commits.get(head)?.parents.join() === base ? commits.get(head) : undefined;

  const git = {
    dir,
    run,
    log,
    /** The commits of `head` that `base` lacks. */
    async between(base: string, head: string) {
      const child = childOf(base, head);
      return child ? [child] : log(`${base}..${head}`);
    },
    /** The commits of `head` that no branch has. Branches move, so this answer is not kept. */
    async unbranched(head: string) {
      const text = await run(['log', '-z', '--reverse', FORMAT, head, '--not', '--branches', '--']);
      return text.split('\0').filter(Boolean).map(parseCommit);
    },
    commit: async (sha: string) => commits.get(sha) ?? ((await log('-1', sha))[0] as Commit),
    mergeBase: async (a: string, b: string) => (a === b ? a : (await ask(['merge-base', a, b], 1)).trim()),
    contains: async (tip: string, ancestor: string) => (await git.mergeBase(ancestor, tip)) === ancestor,
    blob: (sha: string) => remembered(['cat-file', 'blob', sha]),
    /** The tree of the merge, or undefined on a conflict. */
    async mergeTree(base: string, head: string) {
      const child = childOf(base, head);
      if (child) return child.tree;
      const [tree, conflict] = (
        await ask(['merge-tree', '--write-tree', '--allow-unrelated-histories', base, head], 1)
      ).split('\n');
      return conflict ? undefined : tree;
    },
    async tree(sha: string) {
      return (await ask(['ls-tree', '-r', '-t', '-l', '-z', sha]))
        .split('\0')
        .filter(Boolean)
        .map((row) => {
          const tab = row.indexOf('\t');
          const [, type, id, size] = row.slice(0, tab).split(/ +/);
          return { path: row.slice(tab + 1), type, sha: id as string, size: Number(size) || 0 };
        });
    },
    async diff(from: string | undefined, to: string): Promise<FileChange[]> {
      const args = ['diff-tree', '-r', '--root', '--no-commit-id', '--find-renames', ...(from ? [from] : []), to];
      const [rows, text] = await Promise.all([ask([...args, '-z']), ask([...args, '-p'])]);
      const patches = text.split(/^diff --git .*\n/m).slice(1);
      return [...rows.matchAll(/:\d+ \d+ (\w+) (\w+) (?:R\d+\0([^\0]+)|(\w))\0([^\0]+)\0/g)].map(
        ([, old, sha, previous, letter = '', path = ''], index) => {
          const patch = /^@@[\s\S]*/m.exec(patches[index] ?? '')?.[0].trimEnd() ?? '';
          const count = (sign: string) => patch.split('\n').filter((line) => line[0] === sign).length;
          return {
            path,
            ...(previous && { previous_filename: previous }),
            status: previous ? 'renamed' : (STATUSES[letter] ?? 'modified'),
            sha: (sha === ZERO ? old : sha) as string,
            additions: count('+'),
            deletions: count('-'),
            patch,
          };
        },
      );
    },
    commitTree(
      tree: string,
      parents: string[],
      message: string,
      author: { name: string; email: string; date?: string },
    ) {
      const env = {
        GIT_AUTHOR_NAME: author.name,
        GIT_AUTHOR_EMAIL: author.email,
        ...(author.date && { GIT_AUTHOR_DATE: author.date }),
        GIT_COMMITTER_NAME: WEB_FLOW.name,
        GIT_COMMITTER_EMAIL: WEB_FLOW.email,
      };
      return run(['commit-tree', tree, ...parents.flatMap((parent) => ['-p', parent])], { input: message, env });
    },
    /** A commit that GitHub makes for a user and signs with its own key. */
    signedCommit(tree: string, parents: string[], message: string, author: { name: string; email: string }) {
      const now = `${Math.floor(Date.now() / 1000)} +0000`;
      const headers = [
        `tree ${tree}`,
        ...parents.map((parent) => `parent ${parent}`),
        `author ${author.name} <${author.email}> ${now}`,
        `committer ${WEB_FLOW.name} <${WEB_FLOW.email}> ${now}`,
        `gpgsig ${WEB_FLOW_SIGNATURE.replaceAll('\n', '\n ')}`,
      ];
      return run(['hash-object', '-t', 'commit', '-w', '--stdin'], { input: `${headers.join('\n')}\n\n${message}` });
    },
    /** Writes any number of commits with one process, and moves no branch. The parent `:N` is the Nth of the list. */
    async write(user: User, list: (NewCommit & { parent?: string })[]) {
      const person = `${user.login} <${emailOf(user)}> now`;
      const parts = list.flatMap(({ parent, files, message, tag }, index) => [
        `reset refs/world/scratch\ncommit refs/world/scratch\nmark :${index + 1}\ncommitter ${person}\n`,
        ...data(message),
        parent ? `from ${parent}\n` : '',
        ...Object.entries(files).flatMap(fileCommand),
        `\nget-mark :${index + 1}\n`,
        ...(tag ? [`tag ${tag}\nfrom :${index + 1}\ntagger ${person}\n`, ...data(`${tag}\n`)] : []),
      ]);
      const input = Buffer.concat(parts.map((part) => Buffer.from(part)));
      return (await run(['fast-import', '--quiet', '--force', '--date-format=now'], { input })).split('\n');
    },
    async readRefs() {
      const rows = (await run(['for-each-ref', '--format=%(refname) %(objectname)'])).split('\n');
      return new Map(
        rows
          .filter((row) => row && !/^refs\/(world|pull)\//.test(row))
          .map((row) => row.split(' ') as [string, string]),
      );
    },
  };
  return git;
}

const data = (content: string | Buffer) => [`data ${Buffer.byteLength(content)}\n`, content, '\n'];

/** One entry of `Files` as a command of fast-import. */
function fileCommand([path, content]: [string, Files[string]]): (string | Buffer)[] {
  const name = JSON.stringify(path);
  if (content === null) return [`D ${name}\n`];
  if (typeof content !== 'string' && 'submodule' in content) return [`M 160000 ${content.submodule} ${name}\n`];
  return [`M ${String(content.slice(0, 2)) === '#!' ? 100755 : 100644} inline ${name}\n`, ...data(content)];
}

function parseCommit(text: string): Commit {
  const [head = '', ...paragraphs] = text.split('\n\n');
  // A header goes on in the lines that start with a space.
  const headers = head.trimEnd().split(/\n(?! )/);
  const values = (name: string) =>
    headers.filter((line) => line.startsWith(`${name} `)).map((line) => line.slice(name.length + 1));
  const person = (role: string) => {
    const [, name = '', email = '', date] = /^(.*?) ?<(.*)> (\d+)/.exec(values(role)[0] ?? '') ?? [];
    return { name, email, date: Number(date) * 1000 };
  };
  return {
    sha: values('commit')[0] as string,
    tree: values('tree')[0] as string,
    parents: values('parent'),
    author: person('author'),
    committer: person('committer'),
    message: paragraphs
      .join('\n\n')
      .replace(/(^|\n) {4}/g, '$1')
      .trimEnd(),
    signature: values('gpgsig')[0]?.replaceAll('\n ', '\n'),
  };
}
