/** The command line and environment of a process to start. */
export interface Launch {
  command: [string, ...string[]];
  env: Record<string, string>;
}

/** What a sandboxed program must be allowed, however strict the sandbox is. */
export interface SandboxNeeds {
  /** Paths that it writes to. An agent keeps its login and its conversations there. */
  writable: string[];
  /** Hosts that it connects to, such as an agent's model API. Each includes its port unless that is 443. */
  domains: string[];
}

/** Wraps a launch so that it runs in the sandbox. Call `release` once the process has ended. */
export type Confine = (launch: Launch, needs: SandboxNeeds) => Promise<Launch & { release(): Promise<void> }>;
