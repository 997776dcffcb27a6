import { isTokenFlowError, TokenFlowError } from '../base/error.ts';
import { isList, isRecord } from '../base/guards.ts';
import { retryAfterMs } from '../http/transport.ts';
import { Fields } from './fields.ts';
import type { Reply } from './reply.ts';

const CODE_FIELDS = [
  'error', 'errors', 'error_code', 'error_type', 'err', 'code', 'type', '__type', 'status', 'reason',
];
const PROSE_FIELDS = ['error_description', 'error_message', 'error_summary', 'message', 'msg', 'description', 'detail'];
const NESTING_FIELDS = ['extensions', 'data', 'result', 'title'];

const CLIENT_CODES = [
  'invalid_client', 'unauthorized_client', 'incorrect_client_credentials', 'invalid_client_id', 'invalid_client_secret',
  'unknown_client', 'client_not_found', 'bad_client_secret', 'missing_client_secret', 'deleted_client',
];
const DEAD_GRANT_CODES = [
  'invalid_grant', 'bad_refresh_token', 'expired_token', 'token_expired', 'token_revoked', 'revoked_token',
  'token_invalidated', 'token_inactive',
  'interaction_required', 'login_required', 'consent_required',
];
const PASSING_CODES = ['server_error', 'temporarily_unavailable', 'internal_error', 'service_unavailable'];
const LIMIT_CODES = ['slow_down', 'too_many_requests', 'rate_limited', 'ratelimited', 'rate_limit_exceeded'];
/** Those of the RFCs, which no gateway makes up, so they count even under a 5xx. */
const RFC_CODES = ['invalid_request', 'invalid_scope', 'invalid_target', 'unsupported_grant_type', 'access_denied'];
const GONE = new RegExp(
  '\\b(invalid|invalidated|expired|revoked|unknown|inactive|reused?|consumed|does not exist|' +
    '(not|no longer) (found|valid|active)|(already|been) (been )?(used|claimed|redeemed|rotated))\\b',
);
/** Frameworks put the name of the status into `error`. */
const STATUS_NAME = /^(Forbidden|Not Found|Method Not Allowed|Gone)$/;
const MIDDLEMAN = /\b(proxy|gateway|firewall|waf|vpn|captive)\b/;
const ERROR_CODE = /^[a-z]+(_[a-z]+)+$/i;
const BAD_REQUEST = /^(400|(400 )?bad request)$/;

function wordsIn(value: unknown, depth: number): string[] {
  if (typeof value === 'string') return value.trim() === '' ? [] : [value.trim()];
  if (depth > 4) return [];
  if (isList(value)) return value.slice(0, 5).flatMap((item) => wordsIn(item, depth + 1));
  return isRecord(value) ? wordsOf(new Fields(value), depth + 1) : [];
}

function wordsOf(fields: Fields, depth: number): string[] {
  return fields.values(...CODE_FIELDS, ...PROSE_FIELDS, ...NESTING_FIELDS).flatMap((value) => wordsIn(value, depth));
}

/** `InvalidGrantException`, `INVALID-GRANT` and `invalid_grant` all read "invalid grant". */
function plainWords(text: string): string {
  const spaced = text.slice(0, 1000).replace(/([a-z])([A-Z])/g, '$1 $2');
  return spaced.toLowerCase().replace(/[^a-z\d]+/g, ' ').replace(/ (exception|error)$/, '').trim();
}

/** What a reply that grants nothing says, wherever and however it says it. */
export class Refusal {
  readonly #reply: Reply;
  readonly #words: string[];
  readonly #codes: string[];
  /** Those of the codes that were written as one word, or that a status stands for. */
  readonly #names: string[];
  readonly #hasCode: boolean;

  /** `meanings` gives the error code that a bare status stands for, in dialects that answer by status. */
  constructor(reply: Reply, meanings: Readonly<Record<number, string>> = {}) {
    this.#reply = reply;
    const challenge = /\berror="?(\w+)/.exec(reply.headers.get('www-authenticate') ?? '')?.[1];
    const words = wordsIn([reply.kind === 'text' ? reply.text : '', challenge], 0);
    this.#words = [...new Set([...wordsOf(reply.fields, 0), ...words])];
    const meaning = reply.kind === 'page' ? undefined : meanings[reply.status];
    // A code may lead a sentence, as in "invalid_grant: token expired".
    const leads = this.#words.flatMap((word) => [word, /^\w+_\w+(?=[:,.]| -| \()/.exec(word)?.[0] ?? word]);
    const explained = leads.some((word) => ERROR_CODE.test(word) || MIDDLEMAN.test(plainWords(word)));
    const all = meaning === undefined || explained ? leads : [...leads, meaning];
    this.#codes = all.map(plainWords);
    this.#names = all.filter((word) => !/\s/.test(word)).map(plainWords);
    this.#hasCode = all.some((word) => ERROR_CODE.test(word));
  }

  is(...codes: string[]): boolean {
    return codes.some((code) => this.#codes.includes(plainWords(code)));
  }

  /** As `is`, for codes such as `access_denied` and `login_required`, which a firewall may say too, in prose. */
  declares(...codes: string[]): boolean {
    if (this.fromMiddleman) return false;
    return this.#hasOAuthStatus ? this.is(...codes) : codes.some((code) => this.#names.includes(plainWords(code)));
  }

  /** Whether a token endpoint would answer so: with an error code, or with its own words and its usual status. */
  get soundsLikeOAuth(): boolean {
    const ownWords = this.#reply.ok || this.#codes.some((words) => !BAD_REQUEST.test(words));
    return this.#hasCode || (this.#hasOAuthStatus && ownWords);
  }

  /** RFC 6749 §5.2 refuses with a 400, and GitHub with a 200. */
  get #hasOAuthStatus(): boolean {
    const { ok, status, kind } = this.#reply;
    return status === 400 || (ok && kind === 'data');
  }

  /** Tests each of the server's sentences, in lower case and with single spaces for punctuation. */
  says(pattern: RegExp): boolean {
    return this.#codes.some((words) => pattern.test(words));
  }

  /** The server's words, safe to show. */
  get reason(): string {
    const reply = this.#reply;
    const said = reply.kind === 'page' ? [reply.text.trim()] : this.#words;
    const quote = (parts: string[]): string => reply.quote([...new Set(parts)].filter(Boolean).slice(0, 3).join(': '));
    if (this.#namesError && said.length > 0) return quote(said);
    // Many bodies and titles begin with the status themselves.
    const repeated = new RegExp(`^(HTTP )?${reply.status}($|(:| -)? +)`);
    const words = quote(said.map((part) => part.replace(repeated, '')));
    const status = `HTTP ${reply.status}${reply.kind === 'page' ? ' HTML' : ''}`;
    return words === '' ? status : `${status}: ${words}`;
  }

  get #namesError(): boolean {
    const values = this.#reply.fields.values('error', 'errors', 'error_code');
    return values.some((value) => Boolean(value) && !(isList(value) && value.length === 0));
  }

  get fromMiddleman(): boolean {
    return this.says(MIDDLEMAN);
  }

  get limitsRate(): boolean {
    const { status, headers } = this.#reply;
    if (status === 429 || this.is(...LIMIT_CODES)) return true;
    // GitHub limits rates with a 403.
    const exhausted = headers.get('x-ratelimit-remaining') === '0' || headers.get('retry-after') !== null;
    return status === 403 && (exhausted || this.says(/\brate limit/));
  }

  get blamesClient(): boolean {
    const secret = /^(the )?client ((id|secret) is (missing|required|invalid)|(id )?not found|authentication failed)/;
    return this.#isVerdict && (this.is(...CLIENT_CODES) || this.says(secret));
  }

  /** False for what a server in trouble says, and for what a proxy or a portal says in its place. */
  get #isVerdict(): boolean {
    const { status, kind } = this.#reply;
    return status < 500 && status !== 408 && kind !== 'page' && !this.limitsRate && !this.is(...PASSING_CODES);
  }

  /** Whether the provider declared a refresh token dead. `dialect` matches a provider's own words for that. */
  endsGrant(dialect?: RegExp): boolean {
    if (!this.#isVerdict) return false;
    // Forgejo says `unauthorized_client` for a token that was used before.
    if (this.blamesClient) return !this.says(/\bclient\b(?!$)/) && this.#callsTokenDead(/\bclient\b/);
    if (this.is('invalid_grant')) return true;
    if (this.fromMiddleman) return false;
    if (this.declares(...DEAD_GRANT_CODES) || (dialect !== undefined && this.says(dialect))) return true;
    // Strava points at the field instead of saying it.
    const faulty = this.#reply.fields.child('errors');
    if (faulty.text('field') === 'refresh_token' && faulty.text('code') === 'invalid') return true;
    return this.#callsTokenDead(/\bclient (id|secret)\b/);
  }

  /** Whether a sentence calls the refresh token invalid, used, expired or revoked. */
  #callsTokenDead(otherSubject: RegExp): boolean {
    const sentences = this.#words.flatMap((word) => word.split(/\.\s+/)).map(plainWords);
    return sentences.some((words) => {
      const aboutRequest = /\b(missing|required|parameter|grant type|scope)\b/.test(words) || otherSubject.test(words);
      // "Failed to refresh token: unknown error" says nothing of the token.
      const rest = words.replace(/invalid request|unknown error|(?<=\bto refresh token )unknown$/g, '');
      if (aboutRequest || !GONE.test(rest)) return false;
      if (/\brefresh ?token\b/.test(words)) return true;
      // The request carried no other token, but a gateway may mean one of its own.
      const meansOurs = /\b(?<!(access|bearer|csrf|api|authentication) )(token(?! endpoint)|grant)\b/.test(words);
      return meansOurs && !this.#names.includes(words) && (this.#hasOAuthStatus || this.#hasCode);
    });
  }

  /** Whether the server does not know the client, as opposed to not letting it do this. */
  get deniesClient(): boolean {
    if (!this.blamesClient) return false;
    // Auth0, Entra and Keycloak say `unauthorized_client` for a wrong client id, too.
    const unknown = /\b(unknown|not found|invalid client|credentials|does not exist)\b/;
    return !this.is('unauthorized_client') || this.says(unknown);
  }

  /** Whether the server said no: with a 400 or 401 that is no web page, or with an OAuth error that will not pass. */
  get isRefusal(): boolean {
    const { status, kind } = this.#reply;
    if (kind === 'page' || status === 408 || this.limitsRate || this.is(...PASSING_CODES)) return false;
    if (status >= 500) return this.is(...RFC_CODES, ...CLIENT_CODES, ...DEAD_GRANT_CODES);
    const namesError = this.#namesError && !STATUS_NAME.test(this.#reply.fields.text('error') ?? '');
    return status === 400 || status === 401 || namesError;
  }

  /** What this says of the access token that the request carried. `doubted`: a 401 that any gateway could send. */
  get tokenVerdict(): 'rejected' | 'doubted' | undefined {
    const { status, headers } = this.#reply;
    if (!this.#isVerdict || this.fromMiddleman) return undefined;
    if (this.declares('invalid_token', 'invalid_auth', 'token_revoked', 'token_expired')) return 'rejected';
    if (status !== 401) return undefined;
    // A realm may be called anything.
    const challenge = headers.get('www-authenticate')?.replace(/"[^"]*"/g, '');
    if (challenge !== undefined) return /(^|,)\s*(bearer|token|oauth)\b/i.test(challenge) ? 'rejected' : undefined;
    const blamesToken = this.#codes.some((words) => /\btoken\b/.test(words) && GONE.test(words));
    return blamesToken || this.is('bad_credentials') ? 'rejected' : 'doubted';
  }

  /** The error for a refusal that means nothing special to the step at hand. `field` is what the step missed. */
  toError(field: string): TokenFlowError {
    const { host, status, kind, ok } = this.#reply;
    const { reason } = this;
    const refused = this.isRefusal;
    const later = { retryable: true, retryAfterMs: refused ? undefined : retryAfterMs(this.#reply), refused };
    if (this.limitsRate) return new TokenFlowError('rateLimited', { host }, later);
    // 511 is a captive portal's own status (RFC 6585 §6).
    if (status === 511) return new TokenFlowError('foreignReply', { host, reason }, later);
    if (status >= 500 || status === 408 || this.is(...PASSING_CODES)) {
      return new TokenFlowError('serverFailed', { host, reason }, later);
    }
    if (this.blamesClient) return new TokenFlowError('invalidClient', { reason }, { refused });
    if (this.is('invalid_scope')) return new TokenFlowError('invalidScope', { reason }, { refused });
    const spoken = this.#namesError || (status === 400 && kind !== 'page');
    if (spoken && !this.fromMiddleman) return new TokenFlowError('requestRefused', { host, reason }, { refused });
    if (ok && kind === 'data') return new TokenFlowError('badReply', { host, field });
    return new TokenFlowError('foreignReply', { host, reason }, later);
  }
}

/** The error for a failed request that carried an access token. */
export function tokenRefusal(reply: Reply, field: string): TokenFlowError {
  const refusal = new Refusal(reply);
  const { tokenVerdict, reason } = refusal;
  if (tokenVerdict === undefined) return refusal.toError(field);
  if (tokenVerdict === 'rejected') return new TokenFlowError('tokenRejected', { reason });
  return new TokenFlowError('tokenDoubted', { host: reply.host, reason }, { retryable: true, refused: true });
}

/** Takes a bare 401 at its word, for where no session would end on it, or where it is the provider's known way. */
export function believeDoubt(error: unknown): never {
  if (!isTokenFlowError(error) || error.code !== 'tokenDoubted') throw error;
  throw new TokenFlowError('tokenRejected', { reason: error.details.reason ?? '' });
}
