import { ENDPOINT_FIELDS, ENTRY_FIELDS, NETWORK_FIELDS, PUBLISH_FIELDS, RELAY_FIELDS } from './entry.ts';

/** What other tools and the RFCs call our fields, in lower case and without punctuation. */
const OTHER_NAMES: Readonly<Record<string, RegExp>> = {
  label: /^(name|displayname|title)$/,
  preset: /^(provider|type|kind)$/,
  issuer: /^((oidc|idp)?issuer(ur[li])?|authority|(server)?url|server|authserver)$/,
  discoveryUrl: /^(discovery|wellknown|(server)?metadata|openidconfiguration)(ur[li]|endpoint)?$/,
  baseUrl: /^(host(name)?|domain|(instance|enterprise|base)ur[li]|instance)$/,
  tenant: /^(tenant|directory)id$/,
  clientId: /^((oauth|oidc)clientid|app(lication)?id|client|consumerkey)$/,
  clientSecretEnv: /^(client)?secret(env\w*|var\w*)?$/,
  scopes: /^((default|extra|oauth)scopes?)$/,
  scopeSeparator: /^scopes?delimiter$/,
  flow: /^(grant(type)?|authflow|flowtype)$/,
  redirectUri: /^(redirect|callback)(ur[li]s?)?$/,
  params: /^(extra|auth|authorization|additional|query)param(eter)?s$|^parameters$/,
  'params.audience': /^aud(ience)?$/,
  'params.prompt': /^prompt$/,
  'params.login_hint': /^loginhint$/,
  tokenEnv: /^((access)?token|apikey|pat)(env\w*)?$/,
  mcp: /^mcp(server)?(ur[li])?$/,
  'endpoints.token': /^(access)?token(ur[li]|endpoint)$/,
  'endpoints.device': /^device(auth(orization)?|code)?(ur[li]|endpoint)?$/,
  'endpoints.authorize': /^auth(oriz(e|ation))?(ur[li]|endpoint)?$/,
  'endpoints.userinfo': /^userinfo(ur[li]|endpoint)$/,
  'endpoints.refresh': /^refresh(ur[li]|endpoint)$/,
  'endpoints.revoke': /^revo(ke|cation)(ur[li]|endpoint)?$/,
  'network.caFile': /^(ca(cert|bundle|path)?|certificateauthority)(file)?$/,
  'network.certFile': /^((client)?cert(ificate)?|pfx)(file|path)?$/,
  'network.keyFile': /^(client|private)?key(file|path)?$/,
  'network.passphraseEnv': /^(passphrase|password)$/,
  'network.proxy': /^(https?)?proxy(url)?$/,
  'relay.upstream': /^(target|url|baseurl)$/,
};

const GROUPS = { endpoints: ENDPOINT_FIELDS, publish: PUBLISH_FIELDS, network: NETWORK_FIELDS, relay: RELAY_FIELDS };

const lastPart = (field: string): string => (field.split('.').at(-1) ?? '').toLowerCase().replace(/[^a-z]/g, '');

/** Whether one letter is added, left out or wrong, or two are swapped. */
function isTypo(a: string, b: string): boolean {
  let start = 0;
  while (start < a.length && a[start] === b[start]) start++;
  const [x, y] = [a.slice(start), b.slice(start)];
  const swapped = x.charAt(1) + x.charAt(0) + x.slice(2);
  return a.length > 3 && (x.slice(1) === y || x === y.slice(1) || x.slice(1) === y.slice(1) || swapped === y);
}

/** The field that was probably meant by an unknown one, both with their path, such as `network.caFile`. */
export function fieldMeant(unknown: string): string | undefined {
  const typed = lastPart(unknown);
  const group = unknown.slice(0, unknown.lastIndexOf('.') + 1);
  const nested = Object.entries(GROUPS).flatMap(([name, fields]) => fields.map((field) => `${name}.${field}`));
  const all = [...new Set([...ENTRY_FIELDS, ...nested, ...Object.keys(OTHER_NAMES)])];
  const neighbours = all.filter((field) => (group === '' ? !field.includes('.') : field.startsWith(group)));
  const isName = (field: string): boolean => lastPart(field) === typed || OTHER_NAMES[field]?.test(typed) === true;
  return neighbours.find(isName) ?? all.find(isName) ?? neighbours.find((field) => isTypo(lastPart(field), typed));
}
