import type { Rule, SandboxPolicy } from './policy.ts';

/** The arguments of `bwrap`, up to the command. */
export function bubblewrapArgs({ strict, rules }: SandboxPolicy, { brief }: { brief: boolean }): string[] {
  return [
    ...(strict ? ['--ro-bind', '/', '/', '--dev', '/dev', '--unshare-net', '--unshare-ipc'] : ['--dev-bind', '/', '/']),
    // Through another process's /proc entry it could read that one's environment, and its view of the files.
    ...['--unshare-user-try', '--unshare-pid', '--proc', '/proc'],
    // Root could otherwise unmount what hides a folder.
    ...['--cap-drop', 'ALL'],
    // An agent is not tied to its parent: it is asked to end, and has time to save its conversation.
    ...(brief ? ['--die-with-parent'] : []),
    ...rules.flatMap(mount),
    '--',
  ];
}

function mount({ path, access, isFolder }: Rule): string[] {
  if (access !== 'none') return [access === 'write' ? '--bind-try' : '--ro-bind-try', path, path];
  // Empty rather than forbidden, because git and others stop at a file that they may not read.
  return isFolder ? ['--tmpfs', path] : ['--dev-bind', '/dev/null', path];
}
