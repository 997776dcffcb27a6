// https://docs.bipsync.com/docs/device-authorization-grant
// https://docs.bipsync.com/docs/refresh-token-grant
import { randomUUID } from 'node:crypto';
import { jwt } from './ledger.mjs';
import { oauthError, startStandard } from './standard.mjs';

const API = 'https://acme-api.bipsync.com/v1/oauth';

function startBipsync({ opaque = false, ...rules }) {
  const dialect = {
    at: { device: `${API}/device`, page: 'https://acme.bipsync.com/oauth/device', token: `${API}/token` },
    rules: {
      interval: 2,
      codeLifetime: 60,
      refreshKillsAccessToken: true,
      newAccessToken: ({ user }) => (opaque ? randomUUID() : jwt({ sub: String(user.id) })),
    },
    deviceReply: { interval: undefined },
    reply: () => ({ token_type: 'bearer', scope: undefined }),
  };
  return startStandard(dialect, rules);
}

const common = {
  start: startBipsync,
  entry: { tenant: 'acme' },
  scopes: ['research:read'],
  checksTokens: false,
  lifetime: 3600,
  refresh: 'rotates',
  // The tokens in Bipsync's examples have the form of league/oauth2-server's, and this is that library's verdict:
  // https://github.com/thephpleague/oauth2-server/blob/0170cf2/src/Exception/OAuthServerException.php
  otherDeadGrants: [oauthError(401, 'invalid_request', 'The refresh token is invalid.')],
  revokes: false,
};

export const cases = {
  'with a token that names its subject': { ...common, identity: { id: '1001', label: '1001' } },
  'with an opaque token, and a label from the user': {
    ...common,
    server: { opaque: true },
    asks: ['accountLabel'],
    identity: { id: 'Work', label: 'Work' },
  },
};
