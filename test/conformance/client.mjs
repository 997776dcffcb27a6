// The client that the MCP conformance suite runs, with its server's address. It is TokenFlow below the editor layer,
// set up as a user would, and the MCP SDK's client, which knows only the relay.
import { connectMcpClient } from '../support/mcp-client.mjs';
import { ProgramsProfile } from '../support/programs.mjs';

const mcp = process.argv.at(-1);
const scenario = process.env.MCP_CONFORMANCE_SCENARIO;
const { client_id: clientId, client_secret: SECRET } = JSON.parse(process.env.MCP_CONFORMANCE_CONTEXT ?? '{}');
const entry = {
  mcp,
  ...(SECRET && { clientId, clientSecretEnv: 'SECRET' }),
  ...(scenario.includes('cimd') && { clientId: 'https://conformance-test.local/client-metadata.json' }),
  ...(scenario.includes('client-credentials') && { flow: 'clientCredentials' }),
};

const profile = new ProgramsProfile({ settings: { server: entry }, env: { SECRET } });
// The suite's page approves at once, and redirects to TokenFlow's listener.
profile.user = { showAuthorization: ({ authorizeUri }) => void fetch(authorizeUri) };
try {
  const window = await profile.openServing({ commandLine: false });
  await profile.signIn(window, 'server');
  const client = await connectMcpClient(await window.relays.ownAddressOf(window.provider('server'), mcp));
  const { tools } = await client.listTools();
  await client.callTool({ name: tools[0].name, arguments: {} });
  await client.close();
} catch (error) {
  console.error(`The client stopped: ${error.message}`);
  process.exitCode = 1;
} finally {
  await profile.close();
}
process.exit();
