import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Agent } from 'node:http';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { eventually } from '../editor/support/eventually.mjs';
import { runProgram } from '../support/programs.mjs';
import { openRequest } from '../support/relay-rig.mjs';
import { startWatchingLoad, stopWatchingLoad } from './support/in-host.mjs';
import { inTurn } from './support/rig.mjs';
import { megabytes, ratioRow, spread } from './support/table.mjs';

const BARE = 'a bare Node.js proxy';
const [MIB, GIB] = [2 ** 20, 2 ** 30];
const SMALL_BODY = Buffer.alloc(1024, 'x');
const BLOCK = Buffer.alloc(65_536, 'x');
const MEMORY_LIMIT_MB = 50;
const ROUNDS = 7;

export async function relay(rigs) {
  const [rig] = await rigs.only('programs');
  const peers = [];
  const start = async (...args) => {
    peers.push(fork(join(import.meta.dirname, 'support/relay-peer.mjs'), args));
    return (await once(peers.at(-1), 'message'))[0];
  };
  try {
    const port = await start('upstream');
    const bare = { url: `http://127.0.0.1:${await start('proxy', port)}`, key: 'none' };
    await rig.configure({ relay: { upstream: `http://127.0.0.1:${port}` } });
    const memory = await memoryRows(rig);
    const sides = [await freshRelay(rig), { ...bare, agent: new Agent({ keepAlive: true }) }];
    return [await latencyRow(sides), ...(await throughputRows(rig, sides)), await eventsRow(sides), ...memory];
  } finally {
    for (const peer of peers) peer.kill();
  }
}

/** In a new extension host, which no earlier load has made grow. */
async function freshRelay(rig) {
  await rig.reload();
  await rig.session();
  const { out } = await eventually(async () => {
    const run = await runProgram(rig.launcher, ['relay', 'p0']);
    return run.code === 0 && run;
  });
  const side = { ...JSON.parse(out), agent: new Agent({ keepAlive: true }) };
  await send(side, 'small', SMALL_BODY);
  return side;
}

/** Resolves to the size of the reply. */
async function send(side, path, body, onData) {
  const { outgoing, reply } = openRequest(side, `/api/${path}`, { agent: side.agent, method: body ? 'POST' : 'GET' });
  if (body instanceof Readable) body.pipe(outgoing);
  else outgoing.end(body);
  const response = await reply;
  assert.equal(response.statusCode, 200);
  let size = 0;
  await once(
    response.on('data', (chunk) => ((size += chunk.length), onData?.(chunk))),
    'end',
  );
  return size;
}

async function timed(work) {
  const startedMs = performance.now();
  await work();
  return performance.now() - startedMs;
}

const many = (count, work) => Promise.all(Array.from({ length: count }, work));

/** For each side, the results of `measure` over several rounds, in which the sides take turns. */
async function compare(sides, rounds, measure) {
  const results = new Map(sides.map((side) => [side, []]));
  for (let round = 0; round < rounds; round++) {
    for (const side of inTurn(sides, round)) results.get(side).push(await measure(side));
  }
  const [ours, theirs] = [...results.values()].map((all) => all.flat());
  return { ours, theirs, beside: BARE };
}

async function latencyRow(sides) {
  const measure = (side) => timed(() => send(side, 'small', SMALL_BODY));
  await compare(sides, 3000, measure);
  return ratioRow({ what: 'relay: a 1 KiB request', ...(await compare(sides, 5000, measure)), limit: 1.2, digits: 2 });
}

async function throughputRows(rig, sides) {
  const requests = async (side) => {
    const oneByOne = async () => {
      for (let count = 0; count < 150; count++) await send(side, 'small', SMALL_BODY);
    };
    return (32 * 150 * 1000) / (await timed(() => many(32, oneByOne)));
  };
  const size = 256 * MIB;
  const rate = async (work) => (megabytes(size) * 1000) / (await timed(work));
  const download = (side) => rate(async () => assert.equal(await send(side, `bytes/${size}`), size));
  const upload = (side) => rate(() => send(side, 'upload', Readable.from(Array(size / BLOCK.length).fill(BLOCK))));
  const rows = [];
  for (const [what, measure, unit] of [
    ['requests on 32 connections', requests, 'a second'],
    ['a download', download, 'MB/s'],
    ['an upload', upload, 'MB/s'],
  ]) {
    rows.push(ratioRow({ what: `relay: ${what}`, ...(await compare(sides, ROUNDS, measure)), atLeast: 0.9, unit }));
  }
  await rig.run(startWatchingLoad);
  for (const load of [requests, download, upload]) await load(sides[0]);
  const { delayMs } = await rig.run(stopWatchingLoad);
  const figure = `${delayMs.map((ms) => ms.toFixed(1)).join(' / ')} ms (median / p99 / most)`;
  return [...rows, { what: "relay: the extension host's event-loop delay under those loads", figure }];
}

async function eventsRow(sides) {
  const COUNT = 50;
  const delays = async (side) => {
    const all = [];
    const note = (chunk) => all.push(Number(process.hrtime.bigint() - BigInt(/\d+/.exec(chunk)[0])) / 1e6);
    await send(side, `events/${COUNT}`, undefined, note);
    return all;
  };
  const { ours, theirs } = await compare(sides, 4, delays);
  return {
    what: `relay: the delay of a streamed event, one each 20 ms (n = ${ours.length})`,
    figure: spread(ours, 'ms', 2),
    beside: `${BARE}: ${spread(theirs, 'ms', 2)}`,
    target: 'each arrives by itself',
    met: ours.length === 4 * COUNT,
  };
}

async function memoryRows(rig) {
  const loads = {
    '200 streams at once': (side) => many(200, () => send(side, 'events/150')),
    'a 1 GiB upload': (side) => send(side, 'upload', Readable.from(Array(GIB / BLOCK.length).fill(BLOCK))),
    'a 1 GiB download': async (side) => assert.equal(await send(side, `bytes/${GIB}`), GIB),
  };
  const rows = [];
  for (const [what, load] of Object.entries(loads)) {
    const side = await freshRelay(rig);
    await rig.run(startWatchingLoad);
    await load(side);
    const addedMb = megabytes((await rig.run(stopWatchingLoad)).addedBytes);
    const [figure, target] = [`${addedMb.toFixed(0)} MB`, `at most ${MEMORY_LIMIT_MB} MB`];
    rows.push({ what: `relay: memory added by ${what}`, figure, target, met: addedMb <= MEMORY_LIMIT_MB });
  }
  return rows;
}
