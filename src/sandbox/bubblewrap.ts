import type { Rule, SandboxPolicy } from './policy.ts';

/** The arguments of `bwrap`, up to the command. */
export function bubblewrapArgs(
  { strict, rules }: SandboxPolicy,
  { dieWithParent }: { dieWithParent: boolean },
): string[] {
  return [
    ...(strict ? ['--ro-bind', '/', '/', '--dev', '/dev', '--unshare-net', '--unshare-ipc'] : ['--dev-bind', '/', '/']),
    // Hide other processes, because their /proc entries would expose their environment and their view of the files.
    ...['--unshare-user-try', '--unshare-pid', '--proc', '/proc'],
    // Without this, root could unmount the mounts that hide folders.
    ...['--cap-drop', 'ALL'],
    // An agent does not die with its parent. It is asked to stop, so that it has time to save its conversation.
    ...(dieWithParent ? ['--die-with-parent'] : []),
    ...rules.flatMap(mount),
    '--',
  ];
}

function mount({ path, access, isFolder }: Rule): string[] {
  if (access !== 'none') return [access === 'write' ? '--bind-try' : '--ro-bind-try', path, path];
  // Show a hidden path as empty, because git and other tools fail on a file that they may not read.
  return isFolder ? ['--tmpfs', path] : ['--dev-bind', '/dev/null', path];
}
