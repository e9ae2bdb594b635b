import type { Launch, SandboxNeeds } from '../../../os/confine.ts';
import type { AgentSettings } from '../../types.ts';

export interface Tokens {
  input: number;
  output: number;
}

/** What the protocol leaves to each agent. */
export interface Dialect {
  launch(agent: AgentSettings, env: Record<string, string>, readOnly: boolean): Launch;
  needs(agent: AgentSettings, env: Record<string, string>): SandboxNeeds;
  loginAdvice: string;
  /** `launch` has chosen the model, so the protocol need not. */
  choosesModel?: boolean;
  /** For an agent that writes its own troubles into the model's message: how such a piece of it begins. */
  notices?: { passing: RegExp; fatal: RegExp };
  /** The protocol states tokens only at the end of a turn. This gives a way to read, sooner, those used from now on. */
  tally?(sessionId: string, env: Record<string, string>): Promise<() => Promise<Tokens>>;
}
