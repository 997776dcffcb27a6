import { createHash } from 'node:crypto';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { serveOnLoopback } from './loopback-server.mjs';

/** An API that wants a live token of `oauth`, and answers with its account and a hash of the body, or by `handle`. */
export async function startUpstream(oauth) {
  const upstream = { requests: [], handle: undefined };
  const server = await serveOnLoopback(async (incoming, response) => {
    const { url, method, headers } = incoming;
    const { active, account } = oauth.checkAccessToken(headers.authorization?.replace('Bearer ', ''));
    upstream.requests.push({ url, method, headers, active });
    if (active && upstream.handle) return upstream.handle(incoming, response);
    const hash = createHash('sha256');
    await incoming.forEach((chunk) => void hash.update(chunk)).catch(() => {});
    if (active) return response.end(JSON.stringify({ account, sha256: hash.digest('hex') }));
    response.writeHead(401, { 'www-authenticate': 'Bearer error="invalid_token", resource_metadata="/m"' }).end('Who?');
  });
  return Object.assign(upstream, server);
}

/** Starts a request whose path and headers go out exactly as given. `reply` settles when the reply's head has come. */
export function openRequest({ url, key }, path, { headers, ...options } = {}) {
  const sent = Object.entries({ authorization: `Bearer ${key}`, ...headers }).filter(
    ([, value]) => value !== undefined,
  );
  const outgoing = request(url, { agent: false, path, headers: Object.fromEntries(sent), ...options });
  const reply = new Promise((resolve, reject) => outgoing.on('response', resolve).on('error', reject));
  return { outgoing, reply };
}

/** Resolves to `{ status, headers, body }`, with `json` where the body is that. */
export async function call(address, path, { body, ...options } = {}) {
  const { outgoing, reply } = openRequest(address, path, { method: body ? 'POST' : 'GET', ...options });
  outgoing.end(body);
  const response = await reply;
  const content = await text(response);
  const json = content.startsWith('{') ? JSON.parse(content) : undefined;
  return { status: response.statusCode, headers: response.headers, body: content, json };
}
