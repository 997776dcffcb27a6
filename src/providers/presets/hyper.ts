// https://github.com/charmbracelet/crush/blob/main/internal/oauth/hyper/device.go
// https://github.com/charmbracelet/pi-hyper-provider/blob/main/src/oauth.ts
import { TokenFlowError } from '../../base/error.ts';
import { withoutTrailingSlash } from '../../http/address.ts';
import type { Transport } from '../../http/transport.ts';
import { readAccount } from '../../oauth/claims.ts';
import { jsonBody } from '../../oauth/client.ts';
import { readDeviceCode } from '../../oauth/device-code.ts';
import type { Dialect } from '../../oauth/dialect.ts';
import { pollUntilGranted } from '../../oauth/poll.ts';
import { carryOver, readRefreshReply } from '../../oauth/refresh.ts';
import { Refusal } from '../../oauth/refusal.ts';
import { type Reply, send } from '../../oauth/reply.ts';
import { withRetries } from '../../oauth/retry.ts';
import { baseOf, type Granted, type OwnDeviceFlow, type Preset } from '../preset.ts';

const EXCHANGE_RETRIES = 10;
const dialect: Dialect = { deadGrant: /\brevoked\b/ };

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

export const hyper: Preset = {
  label: 'Hyper',
  needs: {},
  locate(address) {
    const base = baseOf(address, 'https://hyper.charm.land');
    const refresh = address.endpoints?.exchange;
    const token = `${base}/token/exchange`;
    const userinfo = new URL('introspect', refresh ?? token).href;
    return { home: base, endpoints: { device: `${base}/device/auth`, token, refresh, userinfo } };
  },
  ignoresScopes: true,
  flow: 'device',
  dialect,
  protocol: { signIn, refresh: exchange },
  async identify({ transport, url, accessToken }) {
    const reply = await send(transport, { url, ...jsonBody({ token: accessToken }), secrets: [accessToken] });
    const active = reply.ok ? reply.fields.flag('active') : undefined;
    if (active === undefined) throw new Refusal(reply).toError('active');
    if (!active) throw new TokenFlowError('tokenRejected', { reason: 'active: false' });
    return readAccount(reply.fields);
  },
};
