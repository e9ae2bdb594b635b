import { createHash } from 'node:crypto';
import type { TextVersion } from '../../domain/issue/approval.ts';
import { visibleTitle } from '../../domain/text/visible.ts';

export interface IssueText {
  title: string;
  body: string;
}

/** The title's hash and the body's, with a dot between, so that it shows which of them has changed. */
export function fingerprint({ title, body }: IssueText): string {
  return [title, body]
    .map((part) => createHash('sha256').update(part.replaceAll('\r\n', '\n').trimEnd()).digest('hex'))
    .join('.');
}

export function versionOf(text: IssueText): TextVersion {
  return { fingerprint: fingerprint(text), title: visibleTitle(text.title) };
}
