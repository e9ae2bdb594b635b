import { LRUCache } from 'lru-cache';

/** Answers that many callers share, even while they are still being found. A failure is not kept. */
export interface Memory {
  /** `ttl` is in milliseconds. */
  remember<T>(key: string, ttl: number, find: () => Promise<T>): Promise<T>;
  forget(key: string): void;
}

export function createMemory(): Memory {
  const answers = new LRUCache<string, Promise<unknown>>({ max: 10_000 });
  return {
    remember<T>(key: string, ttl: number, find: () => Promise<T>): Promise<T> {
      const known = answers.get(key);
      if (known) return known as Promise<T>;
      const answer = find();
      answers.set(key, answer, { ttl });
      answer.catch(() => answers.delete(key));
      return answer;
    },
    forget: (key) => answers.delete(key),
  };
}
