import { TokenFlowError } from '../base/error.ts';
import { isSecureAddress, requireSecureAddress } from '../http/address.ts';
import type { Dialect } from './dialect.ts';
import type { Fields } from './fields.ts';
import { readLifetimeMs } from './lifetimes.ts';
import { Refusal } from './refusal.ts';
import type { Reply } from './reply.ts';

const DEFAULT_INTERVAL_MS = 5000;
const SHORTEST_INTERVAL_MS = 1000;
const DEFAULT_LIFETIME_MS = 900_000;

export interface DeviceCode {
  readonly deviceCode: string;
  readonly userCode: string;
  readonly verificationUri: string;
  readonly openUri: string;
  readonly expiresInMs: number;
  readonly intervalMs: number;
}

function absolute(address: string, base: string): string {
  if (address.startsWith('/')) return URL.parse(address, base)?.href ?? address;
  // Meant for typing, so some servers leave the scheme out.
  return /^[\w-]+(\.[\w-]+)+(\/|$)/.test(address) ? `https://${address}` : address;
}

export function readIntervalMs(fields: Fields): number | undefined {
  const interval = fields.number('interval') ?? -1;
  // Nobody means to be polled less than once in 1000 s, so such a number is in milliseconds.
  return interval < 0 ? undefined : interval * (interval >= 1000 ? 1 : 1000);
}

/** RFC 8628 §3.2. */
export function readDeviceCode(reply: Reply, dialect: Dialect): DeviceCode {
  const fields = reply.ok ? reply.fields.holderOf('device_code') : undefined;
  const deviceCode = fields?.text('device_code');
  if (!fields || deviceCode === undefined) throw deviceRefusal(reply, dialect);

  const userCode = fields.text('user_code');
  if (userCode === undefined || !/^\P{C}{1,128}$/u.test(userCode)) {
    throw new TokenFlowError('badReply', { host: reply.host, field: 'user_code' });
  }
  const complete = fields.text('verification_uri_complete', 'verification_url_complete');
  const page = fields.text('verification_uri', 'verification_url') ?? complete;
  if (page === undefined) throw new TokenFlowError('badReply', { host: reply.host, field: 'verification_uri' });
  const verificationUri = requireSecureAddress('verification_uri', absolute(page, reply.url));
  const openUri = absolute(complete ?? verificationUri, reply.url);

  const expiresInMs = readLifetimeMs(fields, reply) ?? DEFAULT_LIFETIME_MS;
  const askedMs = readIntervalMs(fields) ?? DEFAULT_INTERVAL_MS;
  return {
    deviceCode,
    userCode,
    verificationUri,
    openUri: isSecureAddress(openUri) ? new URL(openUri).href : verificationUri,
    expiresInMs,
    intervalMs: Math.max(askedMs, dialect.minIntervalMs ?? SHORTEST_INTERVAL_MS),
  };
}

function deviceRefusal(reply: Reply, dialect: Dialect): TokenFlowError {
  const refusal = new Refusal(reply, dialect.deviceStatuses);
  const unavailable =
    refusal.is('device_flow_disabled', 'unsupported_grant_type') ||
    (dialect.deviceUnavailable !== undefined && refusal.says(dialect.deviceUnavailable)) ||
    refusal.says(/\b(grant( type)?|flow)\b.*\b(not (allowed|enabled|supported)|disabled)\b/) ||
    (refusal.is('unauthorized_client') && !refusal.deniesClient) ||
    ([404, 405, 501].includes(reply.status) && !refusal.blamesClient);
  if (unavailable) return new TokenFlowError('deviceFlowUnavailable', { reason: refusal.reason });
  return refusal.toError('device_code');
}
