import { type CommitStyle, commitStyle } from '../domain/conventions/commits.ts';
import { type Conventions, detectConventions, isConventionFile } from '../domain/conventions/detect.ts';
import type { GitContext } from './context.ts';
import { readBase, readObjects } from './read.ts';

/** Facts about the repository, read from one commit of the base branch. */
export interface BaseFacts {
  conventions: Conventions;
  usesLfs: boolean;
  hasLfsConfig: boolean;
  hasAttributes: boolean;
  hasSubmodules: boolean;
}

/** How many commits are read to detect conventions. It is high because many of them may be from bots. */
const RECENT_COMMITS = 150;
const MAX_FILES = 300;
const MAX_FILE_TEXT = 100_000;
const ATTRIBUTES = /(?:^|\/)\.gitattributes$/;

/** `base` is the commit; by default the base as last fetched. */
export async function readBaseFacts(context: GitContext, base?: string): Promise<BaseFacts> {
  const { mirror } = context;
  const sha = base ?? (await readBase(context));
  return context.cached(`facts of ${sha}`, async () => {
    const format = '--format=%an%n%s%n%(trailers:key=Signed-off-by)';
    const [paths, commits] = await Promise.all([
      mirror.list(['ls-tree', '-r', '-z', '--name-only', sha]),
      mirror.list(['log', '-z', '--no-merges', `-${RECENT_COMMITS}`, format, sha, '--']),
    ]);
    const attributes = paths.filter((path) => ATTRIBUTES.test(path));
    const wanted = [...paths.filter(isConventionFile), ...attributes]
      .filter((path) => !path.includes('\n'))
      .slice(0, MAX_FILES);
    const objects = await readObjects(
      mirror,
      wanted.map((path) => `${sha}:${path}`),
    );
    const texts = wanted.map((path, index): [string, string] => [
      path,
      objects[index]?.kind === 'blob' ? objects[index].content.toString('utf8', 0, MAX_FILE_TEXT) : '',
    ]);
    const history = commits.map((row) => {
      const [author = '', subject = '', trailer] = row.split('\n');
      return { author, subject, isSignedOff: Boolean(trailer) };
    });
    return {
      conventions: detectConventions({
        files: Object.fromEntries(texts.filter(([path]) => isConventionFile(path))),
        history,
      }),
      usesLfs: texts.some(([path, text]) => ATTRIBUTES.test(path) && /^[^#\n]*\sfilter=lfs\b/m.test(text)),
      hasLfsConfig: paths.includes('.lfsconfig'),
      hasAttributes: attributes.length > 0,
      hasSubmodules: paths.includes('.gitmodules'),
    };
  });
}

/** The style of the next commit. If the agent's commits are signed off, Gru signs off its own commits too. */
export async function readCommitStyle(context: GitContext, base?: string): Promise<CommitStyle> {
  const { ws, user, repo, refs } = context;
  const format = '--format=%(trailers:key=Signed-off-by,valueonly)';
  const [{ conventions }, signers] = await Promise.all([
    readBaseFacts(context, base),
    repo.attempt(['log', format, `${refs.base}..${refs.branch}`, '--']),
  ]);
  const signsOff = user.signsOff || signers.stdout.split('\n').includes(user.identity);
  return commitStyle(conventions, ws.commits ?? { minionId: '', prefix: '' }, { identity: user.identity, signsOff });
}
