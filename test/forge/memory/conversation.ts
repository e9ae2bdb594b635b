import { labelsOf } from '../../../src/domain/issue/labels.ts';
import type { IssueOrPull } from '../../../src/domain/minion/subject.ts';
import type { Post } from '../../../src/domain/posts/marker.ts';
import type { Conversation } from '../../../src/tracker/types.ts';
import { LABEL_NAMES, ownKey, render, SELF, type Store } from './store.ts';

export function createConversation(store: Store, target: IssueOrPull): Conversation {
  const item = () => store.item(target);
  const comments = () => item().comments.filter(({ review, thread }) => !review && !thread);
  const find = ({ key }: Post) => comments().find((comment) => ownKey(comment) === key);
  const post = async (wanted: Post) => store.reply(store.addComment(item(), SELF, render(wanted)).createdAt);

  return {
    post,
    postOnce: async (wanted) => find(wanted)?.createdAt ?? post(wanted),
    async postOrEdit(wanted) {
      const found = find(wanted);
      if (!found) return post(wanted);
      Object.assign(found, { body: render(wanted), editedAt: store.now() });
      return store.reply(found.createdAt);
    },
    postedKeys: async () => comments().flatMap((comment) => ownKey(comment) ?? []),
    lastPosition: async () => comments().at(-1)?.createdAt ?? 0,
    async changeLabels({ add, remove }) {
      for (const label of add) store.addLabel(item(), SELF, LABEL_NAMES[label]);
      for (const label of remove) if (item().labels.delete(LABEL_NAMES[label])) store.update(item());
      store.reply(undefined);
    },
    async addPlainLabels(names) {
      for (const name of names)
        if (labelsOf([name.trim()], LABEL_NAMES).length === 0) store.addLabel(item(), SELF, name);
    },
    async whoLabelled(label) {
      const event = item().labels.get(LABEL_NAMES[label]);
      return event && { by: event.by, at: event.at };
    },
  };
}
