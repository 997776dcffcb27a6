// https://auth0.com/docs/authorization/flows/call-your-api-using-the-device-authorization-flow
import { originOf } from '../../http/address.ts';
import { sameIssuer } from '../../oauth/issuer.ts';
import { FIXED_REDIRECT_URI } from '../../oauth/redirect-uris.ts';
import { type Address, baseOf, type Preset } from '../preset.ts';

function domainOf({ issuer, tenant, endpoints }: Address): string {
  if (tenant === undefined) return issuer ?? originOf(endpoints?.token ?? '');
  // Either a whole domain, or a tenant's name with or without its region.
  return /^[^.]+(\.(us|eu|au|jp|uk|ca))?$/.test(tenant) ? `https://${tenant}.auth0.com` : `https://${tenant}`;
}

export const auth0: Preset = {
  label: 'Auth0',
  needs: {
    baseUrl: { required: true, example: 'https://acme.eu.auth0.com' },
    issuer: { required: false, example: 'https://acme.eu.auth0.com/' },
    tenant: { required: false, example: 'acme.eu' },
    clientId: { required: true, example: 'AbCdEf0123456789AbCdEf0123456789' },
    secret: { required: false },
  },
  locate(address) {
    const base = baseOf(address, domainOf(address));
    return {
      home: base,
      endpoints: {
        device: `${base}/oauth/device/code`,
        authorize: `${base}/authorize`,
        token: `${base}/oauth/token`,
        revoke: `${base}/oauth/revoke`,
        userinfo: `${base}/userinfo`,
      },
      pages: { client: 'https://manage.auth0.com/#/applications' },
    };
  },
  tidy: {
    tenant: (typed) => typed.replace(/^https:\/\/([^/?#]+).*/i, '$1'),
    baseUrl: (typed) => typed.replace(/^(https:\/\/[^/]+\.auth0\.com)\/.*/i, '$1'),
  },
  scopes: ['openid', 'profile', 'email', 'offline_access'],
  redirectUri: FIXED_REDIRECT_URI,
  trustsIssuer: (issuer, _claims, site) => sameIssuer(issuer, site.home),
};
