import { createHash, randomBytes } from 'node:crypto';
import { demand, empty, Refusal } from './server.mjs';

export const DEVICE_GRANT = 'urn:ietf:params:oauth:grant-type:device_code';

const random = (bytes = 16) => randomBytes(bytes).toString('hex');
const s256 = (verifier) => createHash('sha256').update(verifier).digest('base64url');

/** The signature is filler: a client takes the tokens that it gets from the token endpoint on trust. */
export function jwt(claims) {
  const parts = [{ alg: 'RS256', typ: 'JWT' }, claims].map((part) => Buffer.from(JSON.stringify(part)));
  return [...parts, randomBytes(32)].map((part) => part.toString('base64url')).join('.');
}

export function words(list, separator = ' ') {
  return (list ?? '').split(separator).filter(Boolean);
}

/** Calls the handler that the request's `grant_type` names. */
export function byGrantType(handlers) {
  return (request) => {
    const type = request.params.grant_type;
    demand(Object.hasOwn(handlers, type), `grant_type ${type} is not offered`);
    return handlers[type](request);
  };
}

/** What an authorization server remembers: its one client, codes, grants and tokens. Times are in seconds. */
export class Ledger {
  #users = new Map();
  #devices = [];
  #codes = new Map();
  #accessTokens = new Map();
  #refreshTokens = new Map();

  constructor(rules) {
    Object.assign(this, {
      clock: Date,
      clientId: 'scripted-client',
      clientSecret: 'scripted-secret',
      interval: 5,
      codeLifetime: 900,
      /** `undefined`: access tokens do not expire. */
      lifetime: 3600,
      rotates: true,
      refreshKillsAccessToken: false,
      reuseKillsGrant: false,
      newAccessToken: () => `access-${random()}`,
      ...rules,
    });
  }

  get seconds() {
    return Math.floor(this.clock.now() / 1000);
  }

  get secrets() {
    const tokens = [...this.#accessTokens.keys(), ...this.#refreshTokens.keys()];
    return [this.clientSecret, ...this.#devices.map(({ code }) => code), ...tokens];
  }

  /** Ids count up from 1001, in the order in which names are first seen. */
  user(name) {
    if (!this.#users.has(name)) {
      this.#users.set(name, { id: 1001 + this.#users.size, name, email: `${name}@example.com` });
    }
    return this.#users.get(name);
  }

  /** A secret that is sent must be right, whether or not it is needed. */
  checkClient({ client_id: id, client_secret: secret }, needsSecret = false) {
    const secretFits = secret === undefined ? !needsSecret : secret === this.clientSecret;
    if (id !== this.clientId || !secretFits) throw new Refusal('badClient');
  }

  /** Returns the members of RFC 8628's reply that every dialect has. `asked` ends up in the grant. */
  startDevice(asked) {
    const now = this.clock.now();
    const device = { asked, code: random(20), interval: this.interval, startedAt: now, state: 'pending' };
    device.userCode = `${random(2)}-${random(2)}`.toUpperCase();
    this.#devices.push(device);
    return { device_code: device.code, user_code: device.userCode, expires_in: this.codeLifetime };
  }

  /** The device request with this user code, or the newest one. */
  device(userCode) {
    const device = this.#devices.findLast((known) => userCode === undefined || known.userCode === userCode);
    if (!device) throw new Error(`No sign-in waits for the code ${userCode}`);
    return device;
  }

  approve(userCode, name = 'alice') {
    Object.assign(this.device(userCode), { state: 'approved', name });
  }

  deny(userCode) {
    this.device(userCode).state = 'denied';
  }

  expire(userCode) {
    this.device(userCode).state = 'expired';
  }

  /** Answers the next poll with "slow down", as a busy server does. */
  slowDown(userCode) {
    this.device(userCode).busy = true;
  }

  /** Returns the grant once the user has approved, and refuses until then. */
  poll(deviceCode, verifier) {
    const device = this.#devices.find(({ code }) => code === deviceCode);
    if (!device) throw new Refusal('badCode', 'unknown device code');
    if (device.state === 'used') throw new Refusal('badCode', 'the device code was used before');
    const now = this.clock.now();
    const waitedMs = now - (device.polledAt ?? device.startedAt);
    device.polledAt = now;
    // A real timer may fire a few milliseconds early by the wall clock.
    const early = waitedMs < device.interval * 1000 - (this.clock === Date ? 50 : 0);
    if (early || device.busy) {
      device.busy = false;
      device.interval += 5;
      throw Object.assign(new Refusal('slowDown', early && `polled after ${waitedMs} ms`), { device });
    }
    if (now - device.startedAt >= this.codeLifetime * 1000) throw new Refusal('expired');
    if (device.state !== 'approved') throw new Refusal(device.state);
    this.#checkProof(device.asked.challenge, verifier);
    device.state = 'used';
    return this.grant(device.name, { ...device.asked, flow: 'device' });
  }

  /** The consent page, where `consent` (a user's name, or `false`) stands for the user's click. */
  consent = 'alice';

  authorize(params, asked) {
    demand(params.client_id === this.clientId, 'unknown client');
    demand((params.response_type ?? 'code') === 'code', 'response_type is not code');
    demand(!params.code_challenge || params.code_challenge_method === 'S256', 'the challenge is not S256');
    const back = new URL(params.redirect_uri);
    if (this.consent) {
      const code = random();
      const facts = { ...asked, challenge: params.code_challenge, redirectUri: params.redirect_uri };
      this.#codes.set(code, { name: this.consent, facts });
      back.searchParams.set('code', code);
    } else back.searchParams.set('error', 'access_denied');
    back.searchParams.set('state', params.state);
    return empty(302, { location: back.href });
  }

  redeem({ code, redirect_uri: redirectUri, code_verifier: verifier }) {
    const issued = this.#codes.get(code);
    this.#codes.delete(code);
    if (!issued) throw new Refusal('badCode', 'unknown or used authorization code');
    demand(redirectUri === issued.facts.redirectUri, 'redirect_uri differs from the authorization request');
    this.#checkProof(issued.facts.challenge, verifier);
    return this.grant(issued.name, { ...issued.facts, flow: 'code' });
  }

  #checkProof(challenge, verifier) {
    if (challenge === undefined) return;
    demand(/^[\w.~-]{43,128}$/.test(verifier ?? '') && s256(verifier) === challenge, 'the PKCE proof is wrong');
  }

  grant(name, facts = {}) {
    return { user: this.user(name), scopes: [], ...facts, dead: false };
  }

  accessToken(grant, token = this.newAccessToken(grant), lifetime = this.lifetime) {
    this.#accessTokens.set(token, { grant, expiresAt: this.clock.now() + (lifetime ?? Infinity) * 1000 });
    grant.accessToken = token;
    return token;
  }

  refreshToken(grant) {
    const token = `refresh-${random()}`;
    this.#refreshTokens.set(token, { grant, used: false });
    return token;
  }

  /** RFC 6749's reply, less `scope`. */
  tokens(grant, withRefreshToken = true) {
    return {
      access_token: this.accessToken(grant),
      token_type: 'Bearer',
      expires_in: this.lifetime,
      refresh_token: withRefreshToken ? this.refreshToken(grant) : undefined,
    };
  }

  /** A token that never expires, made outside any flow: a personal token, a key, or another tool's sign-in. */
  mint(name = 'alice', { prefix = 'static-', ...facts } = {}) {
    return this.accessToken(this.grant(name, facts), prefix + random(), Infinity);
  }

  /** The grant behind a token of either kind, alive or not. */
  grantOf(token) {
    return (this.#accessTokens.get(token) ?? this.#refreshTokens.get(token))?.grant;
  }

  isRefreshToken(token) {
    return this.#refreshTokens.has(token);
  }

  refresh(token) {
    const entry = this.#refreshTokens.get(token);
    if (entry?.used && this.reuseKillsGrant) entry.grant.dead = true;
    if (!entry || entry.used || entry.grant.dead) throw new Refusal('deadGrant');
    entry.used = this.rotates;
    if (this.refreshKillsAccessToken) this.#accessTokens.delete(entry.grant.accessToken);
    return entry.grant;
  }

  accepts(accessToken) {
    const entry = this.#accessTokens.get(accessToken);
    return entry !== undefined && !entry.grant.dead && this.clock.now() < entry.expiresAt;
  }

  bearer(accessToken) {
    if (!this.accepts(accessToken)) throw new Refusal('badToken');
    return this.grantOf(accessToken);
  }

  /** Ends the whole grant behind a token of either kind. */
  revoke(token) {
    const grant = this.grantOf(token);
    if (grant) grant.dead = true;
  }
}
