import { createHash } from 'node:crypto';
import type { TextVersion } from '../../domain/issue/approval.ts';
import { visibleTitle } from '../../domain/text/visible.ts';

export interface IssueText {
  title: string;
  body: string;
}

/** Hashes an issue's text. The title and the body are hashed separately, so a comparison shows which one changed. */
export function fingerprint({ title, body }: IssueText): string {
  return [title, body]
    .map((part) => createHash('sha256').update(part.replaceAll('\r\n', '\n').trimEnd()).digest('hex'))
    .join('.');
}

export function versionOf(text: IssueText): TextVersion {
  return { fingerprint: fingerprint(text), title: visibleTitle(text.title) };
}
