// In a workflow's sandbox, each use of a global is a slow call into Node.
const { imul } = Math;

/**
 * A short hash for detecting changes (53-bit FNV-1a). It is not secure: do not use it where an attacker gains from a
 * collision.
 */
export function digest(value: unknown): string {
  const text = JSON.stringify(value) ?? '';
  let low = 0x811c9dc5;
  let high = 0x01000193;
  for (let index = 0; index < text.length; index++) {
    low = imul(low ^ text.charCodeAt(index), 0x01000193);
    high = imul(high ^ (low >>> 7), 0x5bd1e995);
  }
  return ((high >>> 11) * 2 ** 32 + (low >>> 0)).toString(36);
}
