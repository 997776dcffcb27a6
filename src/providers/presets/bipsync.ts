// https://docs.bipsync.com/docs/device-authorization-grant
// https://docs.bipsync.com/docs/refresh-token-grant
import { baseOf, type Preset } from '../preset.ts';

export const bipsync: Preset = {
  label: 'Bipsync',
  needs: {
    tenant: { required: true, example: 'acme' },
    clientId: { required: true, example: 'editor' },
    secret: { required: false },
  },
  locate(address) {
    const { tenant, endpoints } = address;
    const own = tenant === undefined ? endpoints?.token && new URL(endpoints.token).origin : undefined;
    const base = baseOf(address, own ?? `https://${tenant ?? ''}-api.bipsync.com`);
    return { home: base, endpoints: { device: `${base}/v1/oauth/device`, token: `${base}/v1/oauth/token` } };
  },
  tidy: {
    tenant: (typed) => typed.replace(/^(?:https?:\/\/)?([\w-]+?)(?:-api)?\.bipsync\.com(\/.*)?$/i, '$1'),
    baseUrl: (typed) => typed.replace(/^(https:\/\/[\w-]+?)(?:-api)?\.bipsync\.com(\/.*)?$/i, '$1-api.bipsync.com'),
  },
  tenantPattern: /^[^.]+$/,
  authMethod: 'client_secret_post',
  dialect: { minIntervalMs: 2000 },
  asksAccountLabel: true,
};
