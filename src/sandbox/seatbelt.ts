import type { Rule, SandboxPolicy } from './policy.ts';

/** The profile for macOS's `sandbox-exec`, where the last rule that matches wins. `ports` are on loopback. */
export function seatbeltProfile({ strict, rules }: SandboxPolicy, ports: number[]): string {
  return [
    '(version 1)',
    '(allow default)',
    '(deny process-info*)',
    '(allow process-info* (target same-sandbox))',
    // The Keychain itself stays open, since agents keep their own logins in it.
    '(deny process-exec (regex #"/git-credential-(osxkeychain|manager)$"))',
    ...(strict
      ? [
          '(deny file-write*)',
          '(allow file-write* (subpath "/dev"))',
          '(deny appleevent-send lsopen job-creation)',
          '(deny network*)',
          ...ports.map((port) => `(allow network-outbound (remote ip "localhost:${port}"))`),
        ]
      : []),
    ...rules.flatMap(clauses),
  ].join('\n');
}

function clauses({ path, access, isFolder }: Rule): string[] {
  const filter = `(${isFolder ? 'subpath' : 'literal'} "${path.replace(/["\\]/g, '\\$&')}")`;
  // Metadata stays readable, or no path through a hidden folder to the worktree would resolve.
  const reading = `(${access === 'none' ? 'deny' : 'allow'} file-read-data file-read-xattr ${filter})`;
  const writing = `(${access === 'write' ? 'allow' : 'deny'} file-write* ${filter})`;
  return [reading, writing, ...(access === 'none' ? [`(deny network-outbound (remote unix-socket ${filter}))`] : [])];
}
