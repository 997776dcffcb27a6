import * as v from 'valibot';
import { isTokenFlowError, TokenFlowError, toTokenFlowError } from '../base/error.ts';
import { isRecord } from '../base/guards.ts';
import { isSecureAddress } from '../http/address.ts';
import { asMeant } from './as-typed.ts';
import { PRESET_NAMES, presetNamed } from './catalog.ts';
import type { Variables } from './variables.ts';

export const KEY_PATTERN = /^[a-z0-9][a-z0-9-]*$/;

// An issue's message is one of these marks, or else the form that was expected. Valibot's own quote the value.
const EMPTY = 'empty';
const ADDRESS = 'address';

const text = v.pipe(v.string('"…"'), v.trim(), v.nonEmpty(EMPTY));
const address = v.pipe(text, v.check(isSecureAddress, ADDRESS));
const serverAddress = v.pipe(address, v.regex(/^[^?#]*$/, 'https://host/path'));
const variable = v.pipe(text, v.regex(/^[A-Za-z_]\w*$/, 'VARIABLE_NAME'));
const isProxy = (value: string): boolean => /^https?:$/.test(URL.parse(value)?.protocol ?? '');
const isRedirect = (value: string): boolean => isSecureAddress(value) || /^urn:[\w:.-]+$/.test(value);

/** Valibot takes an array for an object. */
const record = v.custom<Record<string, unknown>>(isRecord, '{ … }');

const EndpointsSchema = v.strictObject({
  device: v.optional(address),
  token: v.optional(address),
  refresh: v.optional(address),
  userinfo: v.optional(address),
  revoke: v.optional(address),
  authorize: v.optional(address),
  exchange: v.optional(address),
});
const PublishSchema = v.strictObject({
  tokenFile: v.optional(text),
  jsonFile: v.optional(text),
  idTokenFile: v.optional(text),
  socket: v.optional(text),
  account: v.optional(text),
});
const NetworkSchema = v.strictObject({
  caFile: v.optional(text),
  certFile: v.optional(text),
  keyFile: v.optional(text),
  passphraseEnv: v.optional(variable),
  proxy: v.optional(v.pipe(text, v.check(isProxy, 'http://host:port'))),
});
const isPort = (value: unknown): boolean => Number.isInteger(value) && Number(value) > 0 && Number(value) < 65_536;
const RelaySchema = v.strictObject({
  upstream: v.optional(address),
  port: v.optional(v.custom<number>(isPort, '1 … 65535')),
});
export const FLOWS = ['device', 'authorizationCode', 'clientCredentials', 'token'] as const;
const flag = v.optional(v.boolean('true | false'));
/** `null` removes a parameter that would otherwise be sent. */
const param = v.nullable(v.pipe(v.union([v.string(), v.number(), v.boolean()], '"…"'), v.transform(String)));

const EntrySchema = v.strictObject({
  label: v.optional(text),
  preset: v.optional(v.picklist(PRESET_NAMES, PRESET_NAMES.join(' | '))),
  issuer: v.optional(serverAddress),
  discoveryUrl: v.optional(address),
  baseUrl: v.optional(serverAddress),
  // It becomes part of a host name or a path.
  tenant: v.optional(v.pipe(text, v.regex(/^[a-z\d][a-z\d.-]*$/i, 'a-z 0-9 . -'))),
  endpoints: v.optional(v.pipe(record, EndpointsSchema)),
  clientId: v.optional(text),
  clientSecretEnv: v.optional(variable),
  scopes: v.optional(v.array(text, '["…", "…"]')),
  scopeSeparator: v.optional(v.picklist([' ', ','], '" " | ","')),
  resource: v.optional(text),
  useIdToken: flag,
  flow: v.optional(v.picklist(FLOWS, FLOWS.join(' | '))),
  // RFC 6749 §3.1.2 allows no fragment.
  redirectUri: v.optional(v.pipe(text, v.check(isRedirect, ADDRESS), v.excludes('#', 'http://127.0.0.1/path'))),
  params: v.optional(v.pipe(record, v.record(v.string(), param))),
  tokenEnv: v.optional(variable),
  hostsFile: v.optional(text),
  publish: v.optional(v.pipe(record, PublishSchema)),
  network: v.optional(v.pipe(record, NetworkSchema)),
  showSignIn: flag,
  cli: flag,
  git: v.optional(v.array(serverAddress, '["https://host/path"]')),
  mcp: v.optional(address),
  relay: v.optional(v.pipe(record, RelaySchema)),
});
export type Entry = v.InferOutput<typeof EntrySchema>;

export const ENTRY_FIELDS = Object.keys(EntrySchema.entries);
export const ENDPOINT_FIELDS = Object.keys(EndpointsSchema.entries);
export const PUBLISH_FIELDS = Object.keys(PublishSchema.entries);
export const NETWORK_FIELDS = Object.keys(NetworkSchema.entries);
export const RELAY_FIELDS = Object.keys(RelaySchema.entries);
/** These reach into the user's machine, so only the user's settings may hold them. */
export const MACHINE_FIELDS = [
  'publish', 'hostsFile', 'network', 'tokenEnv', 'clientSecretEnv', 'cli', 'git', 'mcp', 'relay',
] as const;
export const BUILT_IN_KEYS: readonly string[] = ['github', 'copilot'];

const isSecretName = (name: string): boolean => /^client[_-]?secret$/i.test(name);

function problemOf(key: string, issue: v.BaseIssue<unknown>): TokenFlowError {
  const field = v.getDotPath(issue) ?? '';
  if (issue.type === 'strict_object') return new TokenFlowError('entryUnknownField', { key, field });
  if (issue.message === EMPTY) return new TokenFlowError('entryEmpty', { key, field });
  if (issue.message === ADDRESS) return new TokenFlowError('entryAddress', { key, field });
  return new TokenFlowError('entryValue', { key, field, expected: issue.message });
}

/** People paste the address of some page of a service, where its preset wants the root or the tenant's name. */
function tidied(key: string, entry: Record<string, unknown>): Record<string, unknown> {
  const preset = presetNamed(BUILT_IN_KEYS.includes(key) ? key : String(entry.preset));
  const mended = { ...entry };
  for (const field of ['issuer', 'baseUrl', 'tenant'] as const) {
    const typed = entry[field];
    if (typeof typed === 'string') mended[field] = preset.tidy?.[field]?.(typed.trim()) ?? typed;
  }
  return mended;
}

/** Checks each field by itself. Whether the entry is whole can be told only after merging. */
export function parseEntry(key: string, value: unknown, variables?: Variables): Entry | TokenFlowError {
  if (!KEY_PATTERN.test(key)) return new TokenFlowError('entryKey', { key });
  if (!isRecord(value)) return new TokenFlowError('entryNotAnObject', { key });
  const param = Object.keys(isRecord(value.params) ? value.params : {}).find(isSecretName);
  const secret = Object.keys(value).find(isSecretName) ?? (param && `params.${param}`);
  if (secret) return new TokenFlowError('entrySecret', { key, field: secret });

  let meant: Record<string, unknown>;
  try {
    meant = tidied(key, asMeant(key, value, variables));
  } catch (error) {
    return toTokenFlowError(error);
  }
  const result = v.safeParse(EntrySchema, meant, { abortEarly: true });
  if (!result.success) return problemOf(key, result.issues[0]);
  if (!BUILT_IN_KEYS.includes(key)) return result.output;
  if ((result.output.preset ?? key) === key) return { ...result.output, preset: key };
  return new TokenFlowError('entryValue', { key, field: 'preset', expected: key });
}

/** What an entry lacks for its preset. A client id is never lacking, since it can be asked for. */
export function missingField(key: string, entry: Entry): TokenFlowError | undefined {
  const missing = (field: string): TokenFlowError => new TokenFlowError('entryMissing', { key, field });
  if (entry.network?.keyFile !== undefined && entry.network.certFile === undefined) return missing('network.certFile');
  if (entry.relay && (entry.relay.upstream ?? entry.mcp) === undefined) return missing('relay.upstream');
  const preset = presetNamed(entry.preset);
  const field = (['issuer', 'baseUrl', 'tenant'] as const).find((name) => preset.needs[name]?.required);
  if (field === undefined) return undefined;

  const { baseUrl, tenant, endpoints } = entry;
  const issuer = entry.discoveryUrl ?? entry.issuer ?? (entry.preset === undefined ? entry.mcp : undefined);
  const given = issuer ?? baseUrl ?? endpoints?.token ?? (preset.needs.tenant && tenant);
  // A static token needs only a place to be checked at.
  const checksTokens = preset.staticTokens && !endpoints?.device && !endpoints?.authorize && endpoints?.userinfo;
  if (given === undefined && !checksTokens) {
    const name = entry.preset === undefined && !endpoints && PRESET_NAMES.find((each) => key.split('-').includes(each));
    if (name) return new TokenFlowError('entryNeedsPreset', { key, preset: name });
    return missing(endpoints ? 'endpoints.token' : field);
  }
  const fitsTenant = tenant === undefined || (preset.tenantPattern?.test(tenant) ?? true);
  if (fitsTenant && URL.canParse(issuer ?? preset.locate(entry).home)) return undefined;
  return new TokenFlowError('entryValue', { key, field: 'tenant', expected: preset.needs.tenant?.example ?? '' });
}

export function checkEntry(key: string, value: unknown, variables?: Variables): TokenFlowError | undefined {
  const entry = parseEntry(key, value, variables);
  return isTokenFlowError(entry) ? entry : missingField(key, entry);
}
