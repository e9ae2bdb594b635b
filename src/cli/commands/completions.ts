import type { Command } from 'commander';

// Each script only calls `gru __complete`, so it stays correct when the commands change.
const SCRIPTS = {
  bash: `_gru() {
  local IFS=$'\\n'
  COMPREPLY=($(gru __complete -- "\${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null | cut -f1))
}
complete -o default -F _gru gru`,
  zsh: `#compdef gru
_gru() {
  local -a found
  found=(\${(f)"$(gru __complete -- "\${(@)words[2,CURRENT]}" 2>/dev/null | tr '\\t' :)"})
  if (( $#found )); then _describe gru found; else _files; fi
}
if [[ $funcstack[1] == _gru ]]; then _gru "$@"; else compdef _gru gru; fi`,
  fish: `function __gru_complete
  set -l current (commandline -ct)
  gru __complete -- (commandline -opc)[2..] "$current" 2>/dev/null
end
complete -c gru -f -a '(__gru_complete)'`,
  elvish: `set edit:completion:arg-completer[gru] = {|@words|
  gru __complete -- $@words[1..] | cut -f1 | from-lines
}`,
  powershell: `Register-ArgumentCompleter -Native -CommandName gru -ScriptBlock {
  param($current, $ast)
  $words = @($ast.CommandElements | Select-Object -Skip 1 | ForEach-Object { "$_" })
  if (-not $current) { $words += '' }
  gru __complete -- @words | ForEach-Object { $_.Split("\`t")[0] }
}`,
};

export function scriptFor(shell: keyof typeof SCRIPTS): string {
  return `${SCRIPTS[shell]}\n`;
}

/** Lists the completions of the last word, one per line: the completion, a tab, and its description. */
export function complete(program: Command, words: string[]): string {
  const [current = '', previous] = words.toReversed();
  let command = program;
  for (const word of words.slice(0, -1)) {
    command = command.commands.find((sub) => sub.name() === word || sub.aliases().includes(word)) ?? command;
  }
  const help = command.createHelp();
  const options = help.visibleOptions(command);
  const awaiting = options.find(
    ({ long, short, required }) => required && previous && (previous === long || previous === short),
  );
  const bare = (choices: string[] | undefined): [string, string][] => (choices ?? []).map((choice) => [choice, '']);
  let found: [string, string][];
  if (awaiting) found = bare(awaiting.argChoices);
  else if (current.startsWith('-')) found = options.map((option) => [option.long ?? option.flags, option.description]);
  else {
    const commands = help.visibleCommands(command).map((sub): [string, string] => [sub.name(), sub.description()]);
    found = [...commands, ...bare(command.registeredArguments[0]?.argChoices)];
  }
  return found.flatMap(([word, meaning]) => (word.startsWith(current) ? `${word}\t${meaning}\n` : [])).join('');
}
