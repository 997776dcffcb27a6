// https://github.com/keycloak/keycloak/tree/main/services/src/main/java/org/keycloak/protocol/oidc/grants/device
import { discoveredSite, type Preset } from '../preset.ts';

export const keycloak: Preset = {
  label: 'Keycloak',
  needs: {
    issuer: { required: true, example: 'https://sso.example.com/realms/acme' },
    clientId: { required: true, example: 'editor' },
    secret: { required: false },
  },
  locate: discoveredSite,
  tidy: { issuer: (typed) => typed.replace(/(\/realms\/[^/]+)\/(account|protocol)\b.*/, '$1') },
  scopes: ['openid'],
  // A client may enforce PKCE on the device flow, and one that does not still takes it.
  dialect: { devicePkce: true },
};
