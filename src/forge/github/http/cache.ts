import { LRUCache } from 'lru-cache';

/** Answers that many callers share, even while they are still being found. A failure is not kept. */
export interface Cache {
  /** `ttl` is in milliseconds, and may depend on the answer. */
  remember<T>(key: string, ttl: number | ((answer: T) => number), find: () => Promise<T>): Promise<T>;
  forget(key: string): void;
}

export function createCache(): Cache {
  const answers = new LRUCache<string, Promise<unknown>>({ max: 10_000 });
  return {
    remember<T>(key: string, ttl: number | ((answer: T) => number), find: () => Promise<T>): Promise<T> {
      const known = answers.get(key);
      if (known) return known as Promise<T>;
      const answer = find();
      answers.set(key, answer, typeof ttl === 'number' ? { ttl } : {});
      answer.then(
        (value) => typeof ttl !== 'number' && answers.set(key, answer, { ttl: ttl(value) }),
        () => answers.delete(key),
      );
      return answer;
    },
    forget: (key) => answers.delete(key),
  };
}
