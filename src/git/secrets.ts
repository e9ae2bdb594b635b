import { extname } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import type { Repository } from './repository.ts';

/** The lines that one commit adds to one file. */
interface Addition {
  commit: string;
  path: string;
  lines: string[];
  size: number;
}

const PIECE_SIZE = 1_000_000;
/** Repeated at the start of a large file's next piece, so that no key is cut in two. */
const OVERLAP_LINES = 100;

/** Scans commit by commit: a secret that a later commit removes would be published all the same. */
export async function findSecrets(mirror: Repository, revisions: string[]): Promise<string[]> {
  const findings = new Set<string>();
  let current: Addition = { commit: '', path: '', lines: [], size: 0 };
  // One plus for each parent: a merge adds only the lines that none of its parents has.
  let added: string | undefined;

  async function flush(next: Partial<Addition>): Promise<void> {
    const { commit, path, lines } = current;
    if (lines.length > 0) {
      for (const rule of await brokenRules(path, lines.join('\n'))) findings.add(`${commit} ${path}: ${rule}`);
    }
    current = { commit, path, lines: [], size: 0, ...next };
  }

  async function read(line: string): Promise<void> {
    if (line.startsWith('\0') || line.startsWith('diff --')) {
      added = undefined;
      await flush(line.startsWith('\0') ? { commit: line.slice(1, 13) } : {});
    } else if (line.startsWith('@@')) {
      added = '+'.repeat(line.indexOf(' ') - 1);
    } else if (!added) {
      if (line.startsWith('+++ ')) current.path = line.slice(4).trimEnd();
    } else if (line.startsWith(added)) {
      current.lines.push(line.slice(added.length));
      current.size += line.length;
      if (current.size > PIECE_SIZE) await flush({ lines: current.lines.slice(-OVERLAP_LINES) });
    }
  }

  const decoder = new StringDecoder();
  let rest = '';
  const flags = ['--format=%x00%H', '--patch', '--cc', '--root', '--unified=0', '--no-prefix', '--find-renames'];
  await mirror.run(['log', ...flags, '--no-color', '--no-ext-diff', '--no-textconv', ...revisions, '--'], {
    async consume(chunk) {
      const lines = decoder.write(chunk).split('\n');
      lines[0] = rest + lines[0];
      rest = lines.pop() ?? '';
      for (const line of lines) await read(line);
      return true;
    },
  });
  await flush({});
  return [...findings];
}

async function brokenRules(path: string, content: string): Promise<string[]> {
  const [{ lintSource }, { creator }, { secretLintProfiler }] = await Promise.all([
    import('@secretlint/core'),
    import('@secretlint/secretlint-rule-preset-recommend'),
    import('@secretlint/profiler'),
  ]);
  // The profiler has no switch, keeps every mark for the life of the process and searches them all at each new one.
  secretLintProfiler.mark = (): void => {};
  const { messages } = await lintSource({
    source: { content, filePath: path, ext: extname(path), contentType: 'text' },
    options: { config: { rules: [{ id: creator.meta.id, rule: creator }] }, maskSecrets: true, noPhysicFilePath: true },
  });
  return messages.map(
    ({ ruleId, messageId }) => `${ruleId.replace('@secretlint/secretlint-rule-', '')} (${messageId})`,
  );
}
