import { LRUCache } from 'lru-cache';

/** Caches promises, so that concurrent callers share one lookup. Failures are not cached. */
export interface Cache {
  /** `ttl` is in milliseconds, and may depend on the value. */
  remember<T>(key: string, ttl: number | ((value: T) => number), find: () => Promise<T>): Promise<T>;
  forget(key: string): void;
}

export function createCache(): Cache {
  const entries = new LRUCache<string, Promise<unknown>>({ max: 10_000 });
  return {
    remember<T>(key: string, ttl: number | ((value: T) => number), find: () => Promise<T>): Promise<T> {
      const cached = entries.get(key);
      if (cached) return cached as Promise<T>;
      const promise = find();
      entries.set(key, promise, typeof ttl === 'number' ? { ttl } : {});
      promise.then(
        (value) => typeof ttl !== 'number' && entries.set(key, promise, { ttl: ttl(value) }),
        () => entries.delete(key),
      );
      return promise;
    },
    forget: (key) => entries.delete(key),
  };
}
