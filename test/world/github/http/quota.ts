import type { User } from '../model.ts';
import { seconds } from '../world.ts';

export type Resource = 'core' | 'graphql';
export type Bucket = { limit: number; used: number; reset: number };
export type Quota = ReturnType<typeof createQuota>;

export const remaining = (bucket: Bucket) => Math.max(0, bucket.limit - bucket.used);

export function quotaHeaders(resource: Resource, bucket: Bucket): Record<string, string> {
  const values = { ...bucket, remaining: remaining(bucket), resource };
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [`x-ratelimit-${name}`, String(value)]));
}

/** Primary quota per account, over all of its tokens, and the secondary limits of the last minute. */
export function createQuota() {
  const buckets = new Map<string, Bucket>();
  const recent = new Map<string, { at: number; points: number }[]>();
  function overspent(key: string, points: number, limit: number): boolean {
    const spent = [...(recent.get(key) ?? []).filter(({ at }) => at > Date.now() - 60_000), { at: Date.now(), points }];
    recent.set(key, spent);
    return spent.reduce((sum, each) => sum + each.points, 0) > limit;
  }
  return {
    bucket(user: User, resource: Resource): Bucket {
      const key = `${user.id} ${resource}`;
      const bucket = buckets.get(key) ?? { limit: 5000, used: 0, reset: 0 };
      buckets.set(key, bucket);
      if (bucket.reset <= seconds(Date.now())) Object.assign(bucket, { used: 0, reset: seconds(Date.now()) + 3600 });
      return bucket;
    },
    tooFast(user: User, resource: Resource, writes: boolean, creates: boolean): boolean {
      return (
        overspent(`${user.id} ${resource}`, writes ? 5 : 1, resource === 'core' ? 900 : 2000) ||
        (creates && overspent(`${user.id} content`, 1, 80))
      );
    },
  };
}
