const { connect } = require('node:net');
const { createInterface } = require('node:readline');
const vscode = require('vscode');

/** Connects to the test (support/bridge.mjs), and runs the functions that it sends. It listens on no port. */
exports.activate = (context) => {
  const state = { events: [] };
  const socket = connect(Number(process.env.TOKENFLOW_BRIDGE_PORT), '127.0.0.1').setNoDelay();
  const send = (message) => socket.write(`${JSON.stringify(message)}\n`);

  send({
    secret: process.env.TOKENFLOW_BRIDGE_SECRET,
    window: vscode.workspace.workspaceFolders?.[0].name,
    consumer: context.extension.packageJSON.name,
    pid: process.pid,
  });
  createInterface(socket).on('line', async (line) => {
    const { id, source, args } = JSON.parse(line);
    try {
      const call = new Function(`return ${source}`)();
      send({ id, value: await call({ vscode, context, state, require }, ...args.map(({ value }) => value)) });
    } catch (error) {
      send({ id, error: { name: error?.name, message: error?.message ?? String(error), code: error?.code } });
    }
  });

  context.subscriptions.push(
    vscode.authentication.onDidChangeSessions(({ provider }) => state.events.push({ id: provider.id, at: Date.now() })),
    { dispose: () => socket.destroy() },
  );
};
