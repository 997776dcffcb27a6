// The exchange is undocumented. This follows GitHub's own client (common/copilotToken.ts, node/copilotTokenManager.ts):
// https://github.com/microsoft/vscode-copilot-chat/tree/main/src/platform/authentication
import type { Preset } from '../preset.ts';
import { github } from './github.ts';

export const copilot: Preset = {
  ...github,
  label: 'GitHub Copilot',
  locate(address) {
    const site = github.locate(address);
    // Beside `userinfo`, so that an entry which moves the API moves the exchange with it.
    const exchange = new URL('copilot_internal/v2/token', site.endpoints.userinfo).href;
    return { ...site, endpoints: { ...site.endpoints, exchange } };
  },
  ignoresScopes: true,
  exchange: { upstream: 'github' },
  // The API answers 400 to a request that does not name its editor.
  headers: (token, _clientId, { version, editorVersion }) => ({
    Authorization: `Bearer ${token}`,
    'Editor-Version': `vscode/${editorVersion}`,
    'Editor-Plugin-Version': `TokenFlow/${version}`,
  }),
};
