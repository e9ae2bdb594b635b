/** What a script sees each time an agent asks the model what to do next. */
export interface Turn {
  /** From the prompt's `Task:` line; empty if it has none. */
  task: string;
  /** The latest prompt. */
  prompt: string;
  /** How many tool results came in since that prompt. */
  step: number;
  /** Whether the conversation holds an earlier prompt. */
  resumed: boolean;
  history: Entry[];
}

export type Entry =
  | { kind: 'prompt' | 'text'; text: string }
  | { kind: 'call'; tool: string; text: string }
  | { kind: 'result'; text: string; failed: boolean };

/**
 * An HTTP status, or a subscription's usage limit that lasts until an epoch time in milliseconds.
 * With a `code`, OpenAI's format fails inside the stream, as that service does.
 */
export type Fault = number | { status: number; message: string; code?: string } | { limitedUntil: number };

export type Move = { bash: string } | { report: object } | { text: string } | { error: Fault };

export type Script = (turn: Turn) => Move | Promise<Move>;

/** What every answer of the model is said to have used. */
export const TOKENS_PER_ANSWER = { input: 1000, output: 50 };

const TASK_LINE = /^Task: (\S+)/m;

export function turnOf(history: Entry[]): Turn {
  // The CLIs add user messages of their own, which name no task.
  const prompts = history.filter((entry) => entry.kind === 'prompt');
  const named = prompts.filter((entry) => TASK_LINE.test(entry.text));
  const latest = named.at(-1) ?? prompts.at(-1);
  const prompt = latest?.text ?? '';
  const since = latest ? history.slice(history.indexOf(latest)) : history;
  return {
    task: TASK_LINE.exec(prompt)?.[1] ?? '',
    prompt,
    step: since.filter((entry) => entry.kind === 'result').length,
    resumed: named.length > 1,
    history,
  };
}

/** A script that makes these moves in order after each prompt, and then repeats the last. */
export function steps(...moves: [Move, ...Move[]]): Script {
  return ({ step }) => moves[Math.min(step, moves.length - 1)] ?? moves[0];
}
