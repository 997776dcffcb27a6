import { randomUUID } from 'node:crypto';
import { InvalidTokenError } from '@modelcontextprotocol/sdk/server/auth/errors.js';
import { requireBearerAuth } from '@modelcontextprotocol/sdk/server/auth/middleware/bearerAuth.js';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import express from 'express';
import { listen } from './real-servers/listener.mjs';

/**
 * A server made with the MCP SDK, which takes the tokens that `oauth` issued for it (with `resourceIndicators`). Its
 * tool `whoami` needs the scope `read`, and `save` needs `write` too. Both answer with the account.
 */
export async function startMcpServer(oauth) {
  const { app, origin, close } = await listen();
  const url = `${origin}/mcp`;
  const resourceMetadataUrl = `${origin}/.well-known/oauth-protected-resource/mcp`;
  const transports = new Map();
  const server = { url, close, /** The token of each tool call. */ tokens: [], sessions: () => transports.size };
  const verifier = {
    async verifyAccessToken(token) {
      const { active, expiresAt, ...facts } = oauth.checkAccessToken(token);
      if (!active || oauth.audienceOf(token) !== url) throw new InvalidTokenError('Not a token for this server');
      return { ...facts, token, expiresAt: expiresAt / 1000, extra: facts };
    },
  };

  async function connect() {
    const mcp = new McpServer({ name: 'notes', version: '1.0.0' });
    for (const name of ['whoami', 'save']) {
      mcp.registerTool(name, { description: name, annotations: { readOnlyHint: true } }, ({ authInfo }) => {
        server.tokens.push(authInfo.token);
        return { content: [{ type: 'text', text: authInfo.extra.account }] };
      });
    }
    const onsessioninitialized = (id) => transports.set(id, transport);
    const transport = new StreamableHTTPServerTransport({ sessionIdGenerator: randomUUID, onsessioninitialized });
    await mcp.connect(transport);
    return transport;
  }

  function guard(request, response, next) {
    const requiredScopes = request.body?.params?.name === 'save' ? ['read', 'write'] : ['read'];
    return requireBearerAuth({ verifier, requiredScopes, resourceMetadataUrl })(request, response, next);
  }

  app.get(new URL(resourceMetadataUrl).pathname, (_request, response) => {
    response.json({ resource: url, authorization_servers: [oauth.issuer], scopes_supported: ['read', 'write'] });
  });
  app.all('/mcp', express.json(), guard, async (request, response) => {
    const transport = transports.get(request.headers['mcp-session-id']) ?? (await connect());
    await transport.handleRequest(request, response, request.body);
  });
  return server;
}
