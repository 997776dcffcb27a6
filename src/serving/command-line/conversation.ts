import type { Socket } from 'node:net';
import * as v from 'valibot';
import { TokenFlowError } from '../../base/error.ts';
import { parseJson } from '../../base/guards.ts';
import { isSameSecret } from '../../base/same-secret.ts';
import type { CommandLine } from './commands.ts';
import type { Reply, Request, WindowEntry } from './wire.ts';

const LONGEST_REQUEST = 65_536;
const REQUEST_WAIT_MS = 10_000;
const HEARTBEAT_MS = 1000;

const text = v.optional(v.string());
const flag = v.optional(v.boolean());
const RequestSchema: v.GenericSchema<unknown, Request> = v.object({
  command: v.picklist([
    'token',
    'header',
    'kubectl',
    'status',
    'keys',
    'login',
    'logout',
    'relay',
    'gitAddresses',
    'gitGet',
    'gitErase',
  ]),
  key: text,
  scopes: v.optional(v.array(v.string())),
  account: text,
  idToken: flag,
  json: flag,
  input: text,
  hasTerminal: flag,
});

/** Answers one run of the command, as wire.ts describes. */
export function converse(socket: Socket, { secret, proof }: WindowEntry, commandLine: CommandLine): void {
  const send = (value: Reply | string): void => {
    if (socket.writable) socket.write(`${JSON.stringify(value)}\n`);
  };
  const finish = (reply: Reply): void => {
    send(reply);
    socket.end().setTimeout(REQUEST_WAIT_MS);
  };
  const run = async (line: string): Promise<Reply> => {
    const request = v.safeParse(RequestSchema, parseJson(line));
    if (!request.success) return commandLine.failure(new TokenFlowError('commandUnknown', {}));
    const left = new AbortController();
    const heartbeat = setInterval(send, HEARTBEAT_MS, {});
    socket.setTimeout(0).on('close', () => left.abort());
    const reply = await commandLine.run(request.output, { say: (say) => send({ say }), signal: left.signal });
    clearInterval(heartbeat);
    return reply;
  };

  let received = '';
  let state: 'stranger' | 'greeted' | 'asked' = 'stranger';
  socket
    .setEncoding('utf8')
    .setTimeout(REQUEST_WAIT_MS)
    .on('timeout', () => socket.destroy());
  socket.on('data', (chunk: string) => {
    if (state === 'asked') return;
    received += chunk;
    if (state === 'stranger' && (received.includes('\n') || received.length > LONGEST_REQUEST)) {
      const [greeting = '', ...rest] = received.split('\n');
      if (!isSameSecret(parseJson(greeting), secret)) return void socket.destroy();
      state = 'greeted';
      received = rest.join('\n');
      send(proof);
    }
    const isTooLarge = Buffer.byteLength(received) > LONGEST_REQUEST;
    if (state !== 'greeted' || !(isTooLarge || received.includes('\n'))) return;
    state = 'asked';
    if (isTooLarge) finish(commandLine.failure(new TokenFlowError('commandTooLarge', {})));
    else void run(received).then(finish);
  });
}
