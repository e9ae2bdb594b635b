import { once } from 'node:events';
import { openSession, type Session } from '../../operations/session.ts';
import { setInstalled } from '../mcp/install.ts';

export async function run(
  { terminal, env, cwd, launch }: Session,
  action: 'install' | 'uninstall' | undefined,
): Promise<number> {
  if (action) {
    const { file, changed } = await setInstalled(env, action === 'install');
    const [did, was] =
      action === 'install' ? ['Added Gru to', 'Gru is already in'] : ['Took Gru out of', 'Gru is not in'];
    terminal.print(`${changed ? did : was} ${file}.${changed ? ' Restart Claude Code to apply the change.' : ''}`);
    return 0;
  }
  const [{ StdioServerTransport }, { createMcpServer }] = await Promise.all([
    import('@modelcontextprotocol/sdk/server/stdio.js'),
    import('../mcp/server.ts'),
  ]);
  const server = createMcpServer(launch.version, () => openSession(terminal, env, cwd));
  await server.connect(new StdioServerTransport());
  // Wait until the input has ended and all pending calls have been answered.
  await once(process, 'beforeExit');
  return 0;
}
