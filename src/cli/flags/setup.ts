import type { Command } from 'commander';
import { type Lazy, MINION } from './flag-parsers.ts';

export function declareSetup(program: Command, command: Lazy): void {
  program
    .command('init')
    .description('check the set-up, and add a repository with its mirror and labels')
    .argument('[repository]', 'owner/repo, a URL, or . for this clone', '.')
    .option('--host <host>', 'the GitHub Enterprise host that it is on')
    .action(command(() => import('../commands/init.ts')));

  program
    .command('doctor')
    .description('check the set-up, and say how to fix each problem')
    .action(command(() => import('../commands/doctor.ts')));

  program
    .command('path')
    .description("print the path of a Minion's worktree")
    .argument('[minion]', MINION)
    .action(command(() => import('../commands/path.ts')));

  program
    .command('clean')
    .description('remove the worktrees that are no longer needed')
    .option('--dry-run', 'only list what would be removed')
    .option('--force', 'also remove worktrees with uncommitted or unpushed work')
    .option('-y, --yes', 'do not ask')
    .option('--base-branch <branch>', 'the branch whose commits count as pushed, if not the default one')
    .action(command(() => import('../commands/clean.ts')));
}
