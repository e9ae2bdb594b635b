import type { Block } from '../../minion/block.ts';
import { readSignature } from '../../posts/marker.ts';
import { type Comment, commandIn, isPerson } from '../conversation.ts';
import type { Memory } from '../memory.ts';
import type { Snapshot } from '../snapshot.ts';
import { act, type Decision } from '../steps.ts';

/** Blocks when someone without write access has edited the issue, and ends that block once the text is approved. */
export function decideEdit(
  { issue: { edit }, comments: all }: Snapshot,
  { block, unwatched }: Memory,
): Decision | undefined {
  const comments = all.filter(
    ({ channel, standing }) => ['issue', 'conversation'].includes(channel) && standing !== 'stranger',
  );
  if (block?.edit) {
    if (!edit) return act({ do: 'unpark', byPerson: false }, undefined, 'The issue’s text is an approved one again');
    const reply = approvalIn(comments, block.edit.lastComment);
    if (reply) return act({ do: 'unpark', byPerson: true }, undefined, `${reply.author} approved the edit`);
    // A further edit gets its own block after this one ends. Announcing each edit would let anyone make Gru post.
    return act({ do: 'wait', state: 'blocked' }, undefined, block.reason);
  }
  if (!edit || block || unwatched) return undefined;
  const why: Block = {
    reason: `The issue was edited by ${edit.by}, who has no write access, after its text was approved`,
    needs:
      'No agent has been given the edit. Read the issue: waking the Minion approves the new text, and putting the old text back lets it go on with that.',
    edit: { text: edit.text, lastComment: comments.reduce((last, { number }) => Math.max(last, number), 0) },
  };
  return act({ do: 'block', block: why }, undefined, why.reason);
}

/** Finds a writer's comment that approves the edit. Any text counts, even "approved", if it came after Gru asked. */
function approvalIn(comments: Comment[], lastComment: number): Comment | undefined {
  const later = comments.filter(({ number }) => number > lastComment);
  const asked = later
    .filter(({ standing, body }) => standing === 'self' && readSignature(body)?.marker?.key.includes('/blocked-'))
    .map(({ number }) => number);
  const askedAt = asked.length > 0 ? Math.min(...asked) : lastComment;
  return later.find(
    (comment) => comment.number > askedAt && comment.body !== '' && isPerson(comment) && isApproving(comment),
  );
}

function isApproving(comment: Comment): boolean {
  const command = commandIn(comment);
  return !command || command.verb === 'resume' || command.verb === 'approve' || command.verb === 'do';
}
