import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

/** Carries the provider's own origin when a request for it is sent to loopback. */
export const ORIGIN_HEADER = 'x-scripted-origin';

const FORM = 'application/x-www-form-urlencoded';
const JSON_TYPE = 'application/json';

/** A "no" that each dialect words in its own way. A `mistake` is a request that no correct client sends. */
export class Refusal extends Error {
  constructor(kind, mistake) {
    super(kind);
    this.kind = kind;
    this.mistake = mistake;
  }
}

export function demand(condition, mistake) {
  if (!condition) throw new Refusal('malformed', mistake);
}

export function json(status, body, headers = {}) {
  return { status, headers: { 'content-type': `${JSON_TYPE}; charset=utf-8`, ...headers }, body: JSON.stringify(body) };
}

export function html(status, body, headers = {}) {
  return { status, headers: { 'content-type': 'text/html', ...headers }, body };
}

export function empty(status, headers = {}) {
  return { status, headers, body: '' };
}

/** Reads parameters by a list such as `client_id scope?`, and refuses missing, unknown, repeated and non-text ones. */
function only(entries, list) {
  const names = list.split(' ').filter(Boolean);
  const params = Object.fromEntries(entries);
  demand(Object.keys(params).length === entries.length, 'a parameter is repeated');
  for (const [name, value] of entries) {
    demand(names.includes(name) || names.includes(`${name}?`), `unknown parameter ${name}`);
    demand(typeof value === 'string', `${name} is not a string`);
  }
  for (const name of names) demand(name.endsWith('?') || params[name], `${name} is missing`);
  return params;
}

function entriesOf(type, body) {
  if (type === FORM) return [...new URLSearchParams(body)];
  try {
    return Object.entries(JSON.parse(body));
  } catch {
    return [];
  }
}

async function read(incoming, loopback) {
  const { method, headers } = incoming;
  const url = new URL(incoming.url, headers[ORIGIN_HEADER] ?? loopback);
  const type = headers['content-type']?.split(';')[0].trim();
  const entries = entriesOf(type, await text(incoming));
  const body = (wanted) => (list) => {
    demand(type === wanted, `the body is ${type}, not ${wanted}`);
    return only(entries, list);
  };
  return {
    method,
    headers,
    origin: url.origin,
    path: url.pathname,
    direct: url.origin === loopback,
    params: Object.fromEntries([...url.searchParams, ...entries]),
    query: (list) => only([...url.searchParams], list),
    form: body(FORM),
    json: body(JSON_TYPE),
    /** The credential in `Authorization`, if it has one of these schemes. */
    credential(...schemes) {
      const [scheme, value] = (headers.authorization ?? '').split(' ');
      return schemes.some((known) => known.toLowerCase() === scheme.toLowerCase()) ? value : undefined;
    },
  };
}

/** A request that names loopback itself, as through `baseUrl` or `endpoints`, is matched by its path alone. */
function matches(route, request) {
  const [method, address] = route.split(' ');
  const { origin, pathname } = new URL(address);
  const onPath = pathname.endsWith('*') ? request.path.startsWith(pathname.slice(0, -1)) : request.path === pathname;
  return method === request.method && onPath && (request.direct || origin === request.origin);
}

/**
 * Serves `routes` (`'POST https://host/path'` → handler) on loopback. `answers` maps each kind of refusal to a reply,
 * or to a function from the request to one.
 */
export async function serve(ledger, routes, answers) {
  const requests = [];
  const mistakes = [];
  const interceptors = [];

  async function answer(request) {
    for (const interceptor of interceptors) {
      const reply = await interceptor(request);
      if (reply) return reply;
    }
    const route = Object.keys(routes).find((candidate) => matches(candidate, request));
    const where = `${request.method} ${request.origin}${request.path}`;
    if (!route) {
      // A browser and a client may look for these, and a 404 is the proper answer.
      const isOptional = /^\/(favicon\.ico|\.well-known\/oauth-protected-resource)/.test(request.path);
      if (!isOptional) mistakes.push(`${where}: no such endpoint`);
      return html(404, '<h1>Not Found</h1>');
    }
    try {
      return routes[route](request);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (error.mistake) mistakes.push(`${where}: ${error.mistake}`);
      request.refusal = error.kind;
      const reply = answers[error.kind];
      if (!reply) throw new Error(`this dialect has no answer for ${error.kind}`, { cause: error });
      return typeof reply === 'function' ? reply(request, error) : reply;
    }
  }

  const server = createServer(async (incoming, outgoing) => {
    try {
      const request = { ...(await read(incoming, url)), at: ledger.clock.now() };
      requests.push(request);
      const { status, headers, body } = await answer(request);
      request.status = status;
      outgoing.writeHead(status, { date: new Date(ledger.clock.now()).toUTCString(), ...headers }).end(body);
    } catch (error) {
      if (incoming.complete) mistakes.push(`the script failed: ${error.stack}`);
      outgoing.destroy();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;

  return {
    url,
    /** The provider's own origins that this server stands in for. */
    origins: new Set(Object.keys(routes).map((route) => new URL(route.split(' ')[1]).origin)),
    clientId: ledger.clientId,
    clientSecret: ledger.clientSecret,
    ledger,
    /** Every request, with its `method`, `path`, `headers`, `params`, time (`at`), `status` and `refusal`. */
    requests,
    /** What was wrong with each request that no correct client sends. */
    mistakes,
    /** Answers in the provider's place whenever `interceptor` returns a reply. Returns a function that ends this. */
    intercept(interceptor) {
      interceptors.push(interceptor);
      return () => interceptors.splice(interceptors.indexOf(interceptor), 1);
    },
    async close() {
      server.closeAllConnections();
      await once(server.close(), 'close');
    },
  };
}
