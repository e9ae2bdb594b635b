import {
  type ClientContext,
  methods,
  PROTOCOL_VERSION,
  RequestError,
  type SessionConfigOption,
} from '@agentclientprotocol/sdk';
import type { Turn } from '../backend.ts';

export interface Opened {
  sessionId: string;
  configOptions?: SessionConfigOption[] | null | undefined;
}

const METHOD_NOT_FOUND = -32601;

/** Returns undefined if a conversation must be resumed and the agent does not support resuming. */
export async function openConversation(agent: ClientContext, { cwd, conversation }: Turn): Promise<Opened | undefined> {
  // Gru offers no files and no terminal: the agent uses its own, inside the sandbox.
  const initialized = await agent.request(methods.agent.initialize, {
    protocolVersion: PROTOCOL_VERSION,
    clientCapabilities: {},
  });
  if (initialized.protocolVersion !== PROTOCOL_VERSION) {
    throw new Error(
      `it speaks version ${initialized.protocolVersion} of the protocol, and Gru version ${PROTOCOL_VERSION}`,
    );
  }
  const sessionParams = { cwd, mcpServers: [] };
  if (!conversation.resume) return agent.request(methods.agent.session.new, sessionParams);
  const { loadSession, sessionCapabilities } = initialized.agentCapabilities ?? {};
  const resumeParams = { ...sessionParams, sessionId: conversation.id };
  if (loadSession)
    return { ...(await agent.request(methods.agent.session.load, resumeParams)), sessionId: conversation.id };
  if (!sessionCapabilities?.resume) return undefined;
  return { ...(await agent.request(methods.agent.session.resume, resumeParams)), sessionId: conversation.id };
}

export async function chooseModel(
  agent: ClientContext,
  { sessionId, configOptions }: Opened,
  model: string,
): Promise<void> {
  const option = configOptions?.find(({ category, id }) => category === 'model' || id === 'model');
  try {
    if (option)
      await agent.request(methods.agent.session.setConfigOption, { sessionId, configId: option.id, value: model });
    // The method that the protocol used before it had config options.
    else await agent.request('session/set_model', { sessionId, modelId: model });
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    const advice =
      error.code === METHOD_NOT_FOUND ? 'Name it in the acp command instead' : 'Correct model in config.toml';
    throw new Error(`it did not take the model ${model} (${error.message}). ${advice}`);
  }
}
