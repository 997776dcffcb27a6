// The sources are linked in ../../presets/hyper.ts.
import { TokenFlowError } from '../../../base/error.ts';
import { withoutTrailingSlash } from '../../../http/address.ts';
import type { Transport } from '../../../http/transport.ts';
import { readAccount } from '../../../oauth/claims.ts';
import { jsonBody } from '../../../oauth/client.ts';
import { readDeviceCode } from '../../../oauth/device-code.ts';
import { pollUntilGranted } from '../../../oauth/poll.ts';
import { carryOver, readRefreshReply } from '../../../oauth/refresh.ts';
import { Refusal } from '../../../oauth/refusal.ts';
import { type Reply, send } from '../../../oauth/reply.ts';
import { withRetries } from '../../../oauth/retry.ts';
import { hyper } from '../../presets/hyper.ts';
import type { Granted, OwnDeviceFlow, PresetHooks } from '../preset-hooks.ts';

const EXCHANGE_RETRIES = 10;
const { dialect = {} } = hyper;

function exchange(transport: Transport, url: string, refreshToken: string, beforeSend?: () => void): Promise<Reply> {
  return send(transport, { url, ...jsonBody({ refresh_token: refreshToken }), secrets: [refreshToken], beforeSend });
}

async function signIn(flow: OwnDeviceFlow): Promise<Granted> {
  const { transport, signal, deviceEndpoint } = flow;
  const started = await send(transport, { url: deviceEndpoint, ...jsonBody({ device_name: 'TokenFlow' }), signal });
  const code = readDeviceCode(started, dialect);
  flow.show(code);

  const url = `${withoutTrailingSlash(deviceEndpoint)}/${encodeURIComponent(code.deviceCode)}`;
  const { fields, refreshToken } = await pollUntilGranted(flow, code, {
    request: () => send(transport, { url, secrets: [code.deviceCode], signal }),
    dialect,
    read(reply) {
      const token = reply.fields.text('refresh_token');
      return token === undefined ? undefined : { fields: reply.fields, refreshToken: token };
    },
  });
  // Approval yields a refresh token only.
  const tokens = await withRetries(flow, EXCHANGE_RETRIES, async () => {
    return readRefreshReply(await exchange(transport, flow.refreshEndpoint, refreshToken), dialect);
  });
  const id = fields.text('user_id');
  const label = fields.text('team_name', 'organization_name');
  return {
    tokens: carryOver({ ...tokens, refreshToken }, tokens),
    identity: id === undefined ? undefined : { id, label: label === undefined ? id : started.quote(label) },
  };
}

export const hyperHooks: PresetHooks = {
  protocol: { signIn, refresh: exchange },
  async identify({ transport, url, accessToken }) {
    const reply = await send(transport, { url, ...jsonBody({ token: accessToken }), secrets: [accessToken] });
    const active = reply.ok ? reply.fields.flag('active') : undefined;
    if (active === undefined) throw new Refusal(reply).toError('active');
    if (!active) throw new TokenFlowError('tokenRejected', { reason: 'active: false' });
    return readAccount(reply.fields);
  },};
