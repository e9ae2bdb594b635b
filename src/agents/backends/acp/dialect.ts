import type { Launch, SandboxNeeds } from '../../../os/confine.ts';
import type { AgentSettings } from '../../types.ts';

export interface Tokens {
  input: number;
  output: number;
}

/** The details that the protocol does not define, and that differ between agents. */
export interface Dialect {
  launch(agent: AgentSettings, env: Record<string, string>, readOnly: boolean): Launch;
  needs(agent: AgentSettings, env: Record<string, string>): SandboxNeeds;
  loginAdvice: string;
  /** True if `launch` selects the model, so it need not be set through the protocol. */
  choosesModel?: boolean;
  /** For an agent that writes its own warnings and errors into the model's message: patterns that match their start. */
  notices?: { passing: RegExp; fatal: RegExp };
  /**
   * The protocol reports tokens only at the end of a turn. This returns a function that reads the tokens used since
   * this call, at any time.
   */
  createTokenReader?(sessionId: string, env: Record<string, string>): Promise<() => Promise<Tokens>>;
}
