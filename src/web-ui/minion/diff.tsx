import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { type Card, diffSchema } from '../../domain/views/api-schemas.ts';
import { useFetch } from '../data/hooks.ts';
import { ExternalLink } from '../ui/bits.tsx';
import { blocksOf, type Line, Lines } from '../ui/lines.tsx';

const STYLES: Record<string, string> = { '+': 'added', '-': 'removed', '@': 'cyan' };

export function Diff({ minion, version }: { minion: Card; version: string }): VNode {
  const { data, error } = useFetch(`/api/minions/${minion.id}/diff`, diffSchema, version);
  const diff = data?.diff;
  const blocks = useMemo(() => blocksOf(linesOf(diff ?? '')), [diff]);
  const missing = minion.lab
    ? `This Lab does not have its worktree, which was made on ${minion.lab}.`
    : 'It has no worktree yet.';
  const note = error ?? (data ? (diff === null ? missing : !diff && 'It has committed no change yet.') : 'Loading…');
  return (
    <Lines label="Diff" blocks={blocks}>
      {note && (
        <p class="note">
          {note}{' '}
          <ExternalLink to={diff === null && minion.links.pr ? `${minion.links.pr}/files` : null}>
            See the diff on GitHub
          </ExternalLink>
        </p>
      )}
    </Lines>
  );
}

function linesOf(diff: string): Line[] {
  let inHunk = false;
  return (diff ? diff.trimEnd().split('\n') : []).flatMap((text): Line[] => {
    const file = /^diff --git "?a\/.* "?b\/(.*?)"?$/.exec(text)?.[1];
    inHunk = !file && (inHunk || text.startsWith('@@'));
    if (file) return [{ text: file, style: 'file' }];
    if (inHunk) return [{ text, style: STYLES[text[0] ?? ''] }];
    return /^(index|---|\+\+\+) /.test(text) ? [] : [{ text, style: 'dim' }];
  });
}
