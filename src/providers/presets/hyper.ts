// https://github.com/charmbracelet/crush/blob/main/internal/oauth/hyper/device.go
// https://github.com/charmbracelet/pi-hyper-provider/blob/main/src/oauth.ts
import { baseOf, type Preset } from '../preset.ts';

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
  dialect: { deadGrant: /\brevoked\b/ },
};
