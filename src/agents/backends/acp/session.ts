import { setTimeout as sleep } from 'node:timers/promises';
import {
  type AnyMessage,
  type ClientContext,
  client,
  methods,
  RequestError,
  type RequestPermissionRequest,
  type RequestPermissionResponse,
} from '@agentclientprotocol/sdk';
import { messageOf } from '../../../domain/core/errors.ts';
import { paragraphs } from '../../../domain/text/format.ts';
import { parseJson, reportSchema } from '../../run/report.ts';
import {
  type AgentSession,
  type Channel,
  describeExit,
  type Exit,
  type Observation,
  type Turn,
  type TurnEnding,
} from '../backend.ts';
import type { Dialect, Tokens } from './dialect.ts';
import { classifyFailure, type Failure, reportIn } from './ending.ts';
import { chooseModel, openConversation } from './opening.ts';
import { onlyReads, READ_ONLY_RULE } from './permissions.ts';
import { envelope, toolCall, updateNotification } from './schema.ts';
import { createTranscript } from './transcript.ts';
import { createTokenCounter, tokensIn } from './usage.ts';

/** Some agents end their turn when a permission is denied. Gru prompts them to continue at most this many times. */
const MAX_REPROMPTS = 5;
const TOKEN_POLL_MS = 500;
const SIGNAL_EXIT_CODES = 128;

export function createSession(turn: Turn, dialect: Dialect): AgentSession {
  const transcript = createTranscript(dialect.notices);
  const count = createTokenCounter();
  const incoming = new TransformStream<AnyMessage, AnyMessage>();
  const inbox = incoming.writable.getWriter();
  let phase: 'opening' | 'working' | 'over' = 'opening';
  let prompted = false;
  let refused = false;
  let interrupted = false;
  let cancel: (() => void) | undefined;
  let ending: TurnEnding | undefined;
  let lastLine = '';

  function read(line: string, stream: 'stdout' | 'stderr'): Observation[] {
    const message = stream === 'stdout' ? parseJson(line) : undefined;
    const head = envelope.safeParse(message).data;
    if (!head) lastLine = line.trim() || lastLine;
    else if (head.id !== undefined) inbox.write(message as AnyMessage).catch(() => {});
    // Updates are read here and not queued, so that a flood of them makes the agent wait. Updates that arrive before
    // the prompt are ignored: they are history, replayed when the session loads.
    else if (phase === 'working') {
      const update = updateNotification.safeParse(message).data?.params.update;
      return update ? transcript.read(update) : [];
    }
    return [];
  }

  function answerPermission({ toolCall: call, options }: RequestPermissionRequest): RequestPermissionResponse {
    const allowed = !turn.readOnly || onlyReads(transcript.complete(toolCall.parse(call)));
    refused ||= !allowed;
    // Never answer "always": the agent may save it, and it would then apply to reviews and the user's own sessions.
    const option = options.find(({ kind }) => kind === (allowed ? 'allow_once' : 'reject_once'));
    return {
      outcome: option && !interrupted ? { outcome: 'selected', optionId: option.optionId } : { outcome: 'cancelled' },
    };
  }

  async function runPrompt(agent: ClientContext, sessionId: string, { observe }: Channel): Promise<TurnEnding> {
    cancel = () => agent.notify(methods.agent.session.cancel, { sessionId }).catch(() => {});
    phase = 'working';
    prompted = true;
    for (let reprompts = 0; ; reprompts++) {
      const text =
        reprompts === 0 ? promptOf(turn) : `That was refused. ${READ_ONLY_RULE} Go on, and end with the report.`;
      refused = false;
      const response = await agent.request(methods.agent.session.prompt, {
        sessionId,
        prompt: [{ type: 'text', text }],
      });
      observe([...transcript.flush(), ...count(tokensIn(response)), ...transcript.cost()]);
      const error = transcript.lastError();
      if (error) return failed({ message: error.replace(/^Error: /, '') });
      const report = reportIn(transcript.lastMessage());
      if (report !== undefined) return { kind: 'answered', report };
      if (response.stopReason === 'max_tokens') return { kind: 'unresumable', reason: 'ran out of context' };
      if (response.stopReason === 'refusal') return { kind: 'crashed', reason: 'refused the task' };
      if (!refused || interrupted || reprompts === MAX_REPROMPTS) return { kind: 'answered', report };
    }
  }

  async function runConversation(agent: ClientContext, channel: Channel): Promise<TurnEnding | undefined> {
    const opened = await openConversation(agent, turn);
    if (!opened) return { kind: 'unresumable', reason: 'cannot load a conversation' };
    const { sessionId } = opened;
    if (turn.agent.model && !dialect.choosesModel) await chooseModel(agent, opened, turn.agent.model);
    const readTokens = await dialect.createTokenReader?.(sessionId, turn.env);
    if (interrupted) return undefined;
    channel.observe([{ type: 'conversation', id: sessionId }]);
    const promptDone = new AbortController();
    const counting = readTokens && pollTokens(readTokens, promptDone.signal, (total) => channel.observe(count(total)));
    return (await Promise.all([runPrompt(agent, sessionId, channel).finally(() => promptDone.abort()), counting]))[0];
  }

  function failed(failure: Failure): TurnEnding {
    const known = classifyFailure(failure, turn.agent.name, dialect.loginAdvice);
    if (known) return known;
    if (!turn.conversation.resume || prompted) return { kind: 'crashed', reason: `failed: ${failure.message}` };
    return { kind: 'unresumable', reason: `could not resume its conversation: ${failure.message}` };
  }

  async function runConnection(channel: Channel): Promise<void> {
    const writable = new WritableStream<AnyMessage>({ write: (message) => channel.send(JSON.stringify(message)) });
    const connection = client({ name: 'gru' })
      .onRequest(methods.client.session.requestPermission, ({ params }) => answerPermission(params))
      .connect({ readable: incoming.readable, writable });
    // Close the stream and not the connection, so that the agent's last response is still delivered.
    channel.closed.addEventListener('abort', () => inbox.close().catch(() => {}));
    try {
      ending = await runConversation(connection.agent, channel);
    } catch (error) {
      if (error instanceof RequestError) {
        const detail = error.data === undefined ? '' : ` ${JSON.stringify(error.data)}`;
        ending = failed({ message: error.message + detail, code: error.code });
      } else if (!connection.signal.aborted) ending = failed({ message: messageOf(error) });
    } finally {
      phase = 'over';
      connection.close();
      channel.observe(transcript.flush());
    }
  }

  function crashed(exit: Exit): TurnEnding {
    const reason = `${describeExit(exit)} and no report${lastLine && `: ${lastLine}`}`;
    if (exit.code === null || exit.code > SIGNAL_EXIT_CODES || prompted) return { kind: 'crashed', reason };
    const kind = turn.conversation.resume ? 'unresumable' : 'crashed';
    return classifyFailure({ message: lastLine }, turn.agent.name, dialect.loginAdvice) ?? { kind, reason };
  }

  return {
    ...dialect.launch(turn.agent, turn.env, turn.readOnly),
    input: runConnection,
    interrupt() {
      interrupted = true;
      cancel?.();
    },
    read,
    hasFinished: async () => phase === 'over',
    conclude: async (exit) => ending ?? crashed(exit),
  };
}

function promptOf({ prompt, conventions, conversation, readOnly, task }: Turn): string {
  return paragraphs(
    prompt,
    !conversation.resume && conventions && `Follow the repository's conventions:\n\n${conventions}`,
    readOnly && READ_ONLY_RULE,
    `You work unattended: nobody can answer a question. Your last message must be your report, as JSON with this schema:\n${reportSchema(task)}`,
  );
}

async function pollTokens(
  readTokens: () => Promise<Tokens>,
  done: AbortSignal,
  onTotal: (total: Tokens | undefined) => void,
): Promise<void> {
  do {
    await sleep(TOKEN_POLL_MS, undefined, { signal: done }).catch(() => {});
    onTotal(await readTokens().catch(() => undefined));
  } while (!done.aborted);
}
