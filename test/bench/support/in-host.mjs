// These functions run inside the extension host, through `window.api.evaluate`, so each stands alone.

/** The time that an extension takes from its activation until `call`, if given, has a session from it. */
export async function activate({ vscode }, extensionId, call) {
  const extension = vscode.extensions.getExtension(extensionId);
  if (extension.isActive) throw new Error(`${extensionId} was active before the benchmark activated it.`);
  const startedMs = performance.now();
  await extension.activate();
  if (call && !(await vscode.authentication.getSession(call.id, call.scopes, call.options))) {
    throw new Error(`${call.id} gave no session.`);
  }
  return performance.now() - startedMs;
}

/** The text of "Developer: Startup Performance". */
export async function startupReport({ vscode }) {
  const report = () => vscode.workspace.textDocuments.find(({ uri }) => uri.scheme === 'perf');
  if (!report()) await vscode.commands.executeCommand('perfview.show');
  return report()?.getText() ?? '';
}

export function registerIdleProvider({ vscode }, id, session) {
  const sessions = [session];
  const provider = { onDidChangeSessions: new vscode.EventEmitter().event, getSessions: async () => sessions };
  vscode.authentication.registerAuthenticationProvider(id, 'Nothing', provider, { supportsMultipleAccounts: true });
}

/** Times each call `rounds` times, taking turns in going first, and returns a list of times for each. */
export async function timeSessions({ vscode }, calls, rounds) {
  const sides = calls.map((call) => ({ ...call, times: [] }));
  for (let round = 0; round < rounds; round++) {
    for (const { id, scopes, options, times } of round % 2 === 0 ? sides : sides.toReversed()) {
      const startedMs = performance.now();
      const session = await vscode.authentication.getSession(id, scopes, options);
      times.push(performance.now() - startedMs);
      if (!session) throw new Error(`${id} gave no session.`);
    }
  }
  return sides.map(({ times }) => times);
}

/** Bytes in use on the JavaScript heap after full collections: `all`, and the `data` among them that is not code. */
export async function heapUsed({ require, state }) {
  // The consumer keeps every session event, which would count as growth.
  state.events.length = 0;
  require('node:v8').setFlagsFromString('--expose-gc');
  state.collect ??= require('node:vm').runInNewContext('gc');
  for (let round = 0; round < 3; round++) {
    state.collect();
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  const spaces = require('node:v8').getHeapSpaceStatistics();
  const used = (some) => some.reduce((sum, space) => sum + space.space_used_size, 0);
  return { all: used(spaces), data: used(spaces.filter((space) => !/code|trusted/.test(space.space_name))) };
}

/** The names of TokenFlow's files that have been loaded as code. */
export function loadedFiles({ vscode, require }) {
  const folder = vscode.extensions.getExtension('tokenflow.tokenflow').extensionPath;
  const session = new (require('node:inspector').Session)();
  const scripts = [];
  session.connect();
  session.on('Debugger.scriptParsed', ({ params }) => scripts.push(params));
  session.post('Debugger.enable');
  session.disconnect();
  const paths = scripts.sort((a, b) => a.scriptId - b.scriptId).flatMap(({ url }) => (url.includes(folder) ? url : []));
  return paths.map((path) => require('node:path').basename(path));
}

/**
 * Records calls as `{ kind, name, byTimer }` until `stopRecording`: storage and disk calls with TokenFlow on the stack,
 * and every request and new connection of the whole extension host.
 */
export function startRecording({ vscode, context, require, state }) {
  const folder = vscode.extensions.getExtension('tokenflow.tokenflow').extensionPath;
  const calls = [];
  const undo = [];
  state.recording = { calls, undo };

  const wrap = (kind, owner, names) => {
    for (const name of names) {
      const original = owner[name];
      owner[name] = Object.assign(function (...args) {
        const { stackTraceLimit } = Error;
        Error.stackTraceLimit = Infinity;
        const { stack } = new Error();
        Error.stackTraceLimit = stackTraceLimit;
        if (stack.includes(folder)) calls.push({ kind, name, byTimer: stack.includes('listOnTimeout') });
        return original.apply(this, args);
      }, original);
      undo.push(() => (owner[name] = original));
    }
  };
  const functionsOf = (owner) =>
    Object.keys(owner).filter((key) => /^[a-z]/.test(key) && owner[key] instanceof Function);
  const definerOf = (object, name) =>
    Object.hasOwn(object, name) ? object : definerOf(Object.getPrototypeOf(object), name);
  for (const owner of [require('node:fs'), require('node:fs/promises')]) wrap('disk', owner, functionsOf(owner));
  // All extensions' storage objects share these prototypes.
  wrap('storage', definerOf(context.secrets, 'get'), ['get', 'keys', 'store', 'delete']);
  wrap('storage', definerOf(context.globalState, 'get'), ['get', 'keys', 'update']);

  const channels = require('node:diagnostics_channel');
  for (const name of ['net.client.socket', 'http.client.request.start', 'undici:request:create']) {
    const record = () => calls.push({ kind: 'network', name, byTimer: false });
    channels.subscribe(name, record);
    undo.push(() => channels.unsubscribe(name, record));
  }
}

export function stopRecording({ state }) {
  for (const undo of state.recording.undo) undo();
  return state.recording.calls;
}

/** From now on, counts the timers that TokenFlow sets, as they fire. Call it before activation. */
export function watchTimers({ vscode, require, state }) {
  const folder = vscode.extensions.getExtension('tokenflow.tokenflow').extensionPath;
  const timers = (state.timers = { pending: new Set(), set: 0, fired: 0 });
  const init = (id, type) => {
    if (type !== 'Timeout' && type !== 'Immediate') return;
    // The frames above the first foreign one are Node's own, and this hook.
    const frames = new Error().stack.split('\n').slice(2);
    if (!frames.find((frame) => !frame.includes('node:'))?.includes(folder)) return;
    timers.pending.add(id);
    timers.set++;
  };
  const before = (id) => void (timers.fired += Number(timers.pending.has(id)));
  const destroy = (id) => void timers.pending.delete(id);
  require('node:async_hooks').createHook({ init, before, destroy }).enable();
}

export function timerCounts({ state: { timers } }) {
  return { set: timers.set, fired: timers.fired, atMs: performance.now() };
}

export async function startProfile({ require, state }) {
  state.profiler = new (require('node:inspector/promises').Session)();
  state.profiler.connect();
  await state.profiler.post('Profiler.enable');
  await state.profiler.post('Profiler.start');
}

/** The sampled time with TokenFlow's code on the stack, and the part of it that went into loading that code. */
export async function stopProfile({ vscode, state }) {
  const { profile } = await state.profiler.post('Profiler.stop');
  state.profiler.disconnect();
  const folder = vscode.extensions.getExtension('tokenflow.tokenflow').extensionPath;
  const nodes = new Map(profile.nodes.map((node) => [node.id, node]));
  const mark = (node, above) => {
    // No other module is loaded at this time.
    node.isLoading = above.isLoading || /modules\/cjs\/loader$|^node:vm$/.test(node.callFrame.url);
    node.isOurs = above.isOurs || node.isLoading || node.callFrame.url.includes(folder);
    for (const id of node.children ?? []) mark(nodes.get(id), node);
  };
  mark(profile.nodes[0], {});
  const msOf = (flag) =>
    profile.samples.reduce((sum, id, index) => sum + (nodes.get(id)[flag] ? profile.timeDeltas[index] : 0), 0) / 1000;
  return { oursMs: msOf('isOurs'), loadingMs: msOf('isLoading') };
}

export function startWatchingLoad({ require, state }) {
  const rss = process.memoryUsage.rss();
  const delays = require('node:perf_hooks').monitorEventLoopDelay({ resolution: 1 });
  const load = (state.load = { delays, before: rss, most: rss });
  load.timer = setInterval(() => (load.most = Math.max(load.most, process.memoryUsage.rss())), 10);
  delays.enable();
}

/** The most that the process grew by, and the median, p99 and longest time between two turns of a 1 ms timer. */
export function stopWatchingLoad({ state: { load } }) {
  clearInterval(load.timer);
  load.delays.disable();
  return { addedBytes: load.most - load.before, delayMs: [50, 99, 100].map((at) => load.delays.percentile(at) / 1e6) };
}
