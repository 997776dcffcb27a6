// Copilot signs in at GitHub, whose server also has the exchange.
import { startGitHub } from './github.mjs';

const common = {
  headers: (token) => ({
    authorization: `Bearer ${token}`,
    'editor-version': 'vscode/1.105.0',
    'editor-plugin-version': 'TokenFlow/1.2.3',
  }),
  start: startGitHub,
  scopes: [],
  identity: { id: '1001', label: 'alice' },
  refresh: false,
  revokes: false,
};

export const cases = {
  'on github.com': common,
  'with data residency, and tokens that expire': {
    ...common,
    server: { lifetime: 28800, web: 'https://acme.ghe.com', api: 'https://api.acme.ghe.com' },
    entry: { baseUrl: 'https://acme.ghe.com' },
    lifetime: 28800,
    refresh: 'rotates',
  },
};
