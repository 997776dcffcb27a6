import { readReply } from '../../../src/oauth/reply.ts';

export const SENT_AT = Date.UTC(2030, 0, 1);

export function reply(status, body, headers = {}, secrets = []) {
  const bytes = body instanceof Uint8Array ? body : Buffer.from(typeof body === 'string' ? body : JSON.stringify(body));
  const url = 'https://sso.example/token';
  return readReply({ url, status, headers: new Headers(headers), body: bytes, sentAt: SENT_AT }, secrets);
}
