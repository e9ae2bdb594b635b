import { type Command, InvalidArgumentError, Option } from 'commander';
import { duration, type Lazy, MINION } from './flag-parsers.ts';

export function declareTasks(program: Command, command: Lazy): void {
  program
    .command('review')
    .description('review a pull request, and post the review on it')
    .argument('[pr]', "a pull request, its issue or its Minion; by default the current branch's")
    .option('--agent <name>', 'the agent to use')
    .action(command(() => import('../commands/review.ts')));

  program
    .command('rebase')
    .description('rebase a branch on its base, with an agent if there are conflicts')
    .argument('[target]', `${MINION}; by default the current branch`)
    .option('--push', 'force-push it afterwards, with a lease')
    .option('-y, --yes', 'push without asking')
    .option('-t, --timeout <duration>', 'the longest that the agent may take (default: 30m)', duration)
    .action(command(() => import('../commands/rebase.ts')));

  const prompt = program
    .command('prompt')
    .description('run an agent on a prompt, and print its answer')
    .argument('<prompt>', 'its name, or its text')
    .addOption(
      new Option('--info', 'describe the prompt and run nothing').conflicts([
        'issue',
        'pr',
        'worktree',
        'param',
        'timeout',
        'agent',
      ]),
    )
    .option('-i, --issue <issue>', 'fill in this issue, and work in a new worktree')
    .option('-p, --pr <pr>', 'fill in this pull request, and work in a new worktree of its head')
    .option('-w, --worktree <path>', 'work in this folder')
    .option('--no-worktree', 'work in the current folder')
    .option('-P, --param <key=value>', 'set a variable; may be repeated', param)
    .option('-t, --timeout <duration>', 'the longest that the agent may take', duration)
    .option('--agent <name>', 'the agent to use')
    .action(command(() => import('../commands/prompt.ts')));
  // Commander treats the two flags as one option and would silently use the last, so detect the conflict here.
  const given = new Set<string>();
  for (const name of ['worktree', 'no-worktree'])
    prompt.on(`option:${name}`, () => {
      if (given.add(name).size > 1) prompt.error("error: option '--worktree' cannot be used with '--no-worktree'");
    });
}

function param(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, key, value = ''] = /^\s*([^=\s]+)\s*=(.*)$/s.exec(text) ?? [];
  if (!key) throw new InvalidArgumentError('Give it as KEY=VALUE');
  return { ...earlier, [key]: value };
}
