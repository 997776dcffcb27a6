import assert from 'node:assert/strict';
import { join } from 'node:path';
import OpenAI from 'openai';
import { freePort, serveOnLoopback } from '../support/loopback-server.mjs';
import { startMcpServer } from '../support/mcp-server.mjs';
import { startOAuthServer } from '../support/oauth-server.mjs';
import { runProgram } from '../support/programs.mjs';
import { call, startUpstream } from '../support/relay-rig.mjs';
import { clearNotices } from './support/agreement.mjs';
import { diagnosis } from './support/diagnosis.mjs';
import { eventually, startEditor } from './support/editor.mjs';
import { shownCode } from './support/sign-in.mjs';

describe('MCP servers and the relay in the editor', function () {
  this.timeout(90_000);
  let oauth, mcp, gateway, editor, window, ui, port, relay, second;
  const expiryOf = (token) => eventually(() => !oauth.checkAccessToken(token).active);
  const listServers = async (where) => {
    await where.ui.runCommand('MCP: List Servers');
    await where.ui.quickPickItem('Notes').waitFor();
  };
  const startListedServer = async (where) => {
    await where.ui.pick('Notes');
    await where.ui.pick('Start Server');
  };
  const useTool = (name, { api } = window) =>
    api.evaluate(async ({ vscode }, ending) => {
      const tool = vscode.lm.tools.find((each) => each.name.endsWith(ending));
      const { content } = await vscode.lm.invokeTool(tool.name, { input: {} });
      return content.map(({ value }) => value).join('');
    }, name);
  const hasTools = ({ api }) =>
    api.evaluate(({ vscode }) => vscode.lm.tools.some(({ name }) => name.endsWith('whoami')));

  before(async function () {
    this.timeout(180_000);
    oauth = await startOAuthServer({ resourceIndicators: true, accessTokenSeconds: 4 });
    mcp = await startMcpServer(oauth);
    gateway = await startUpstream(oauth);
    port = await freePort();
    const entry = oauth.entry({ label: 'Gateway', cli: true, relay: { upstream: `${gateway.url}/v1`, port } });
    const settings = { 'tokenflow.providers': { gateway: entry }, 'tokenflow.openBrowser': false };
    editor = await startEditor({ settings: { ...settings, 'chat.disableAIFeatures': false } });
    window = await editor.openWindow();
    ({ ui } = window);
  });
  afterEach(() => void (oauth.fault = undefined));
  after(async () => {
    for (const part of [editor, gateway, mcp, oauth]) await part?.close();
  });

  it('adds an MCP server from its pasted address alone', async () => {
    await ui.runCommand('TokenFlow: Add Provider');
    await ui.quickPickItem('GitLab').waitFor();
    await ui.type(mcp.url);
    await ui.quickPickItem(/Use http.*MCP server/).waitFor();
    await ui.press('Enter');
    await ui.enter('notes', 'A short name');
    await ui.clickNotification('Sign in to Notes', 'Cancel');
    await ui.notification('was cancelled').waitFor();
    assert.deepEqual((await editor.readSettings())['tokenflow.providers'].notes, { label: 'Notes', mcp: mcp.url });
    await clearNotices([window]);
  });

  it("lists it with the editor's MCP servers, and starting it signs in", async () => {
    await listServers(window);
    await window.screenshot('relay-mcp-list');
    await startListedServer(window);
    await oauth.approve(await shownCode(window), 'alice');
    await eventually(() => hasTools(window));
    assert.equal(await useTool('whoami'), 'alice');
  });

  it('keeps tool calls working across three expiries, with no restart', async () => {
    for (let round = 0; round < 3; round++) {
      await expiryOf(mcp.tokens.at(-1));
      assert.equal(await useTool('whoami'), 'alice');
    }
    assert.deepEqual([new Set(mcp.tokens).size, mcp.sessions()], [4, 1]);
  });

  it('goes on after an outage that outlasts the token, with no second sign-in', async () => {
    const signIns = oauth.requests('device').length;
    oauth.fault = () => ({ offline: true });
    await expiryOf(oauth.requests().findLast(({ reply }) => reply?.access_token).reply.access_token);
    await assert.rejects(useTool('whoami'));
    await ui.statusBarItem('Notes').waitFor();
    await window.screenshot('relay-mcp-outage');
    oauth.fault = undefined;
    await eventually(async () => (await useTool('whoami')) === 'alice');
    assert.equal(oauth.requests('device').length, signIns);
  });

  it('asks once for wider scopes, and finishes the call that needed them', async () => {
    await clearNotices([window]);
    const saved = useTool('save');
    await ui.dialog('Notes needs more access').waitFor();
    await window.screenshot('relay-mcp-scopes');
    await ui.answerDialog('Sign In');
    await oauth.approve(await shownCode(window), 'alice');
    assert.deepEqual([await saved, await useTool('save')], ['alice', 'alice']);
  });

  it('gives the same address and key on the command line and in Manage Accounts', async () => {
    const { out } = await runProgram(join(editor.globalStorage, 'bin', 'tokenflow'), ['relay', 'gateway']);
    relay = JSON.parse(out);
    assert.equal(relay.url, `http://127.0.0.1:${port}`);
    await clearNotices([window]);
    assert.match((await call(relay, '/models')).json.error.message, /not signed in to Gateway/);
    await ui.clickNotification('A program needs a token for Gateway', 'Sign In');
    await oauth.approve(await shownCode(window), 'bob');
    await ui.notification('Signed in to Gateway as bob').waitFor();

    await ui.runCommand('TokenFlow: Manage Accounts');
    await ui.pick('bob');
    await ui.pick('Relay Address and Key');
    await ui.quickPickItem(relay.url).waitFor();
    await window.screenshot('relay-address');
    await ui.pick('Copy Key');
    await eventually(async () => (await window.api.clipboard()) === relay.key);
  });

  it('streams to the openai client across an expiry, and answers its next request with the next token', async () => {
    const tokens = [];
    const event = (content) => `data: ${JSON.stringify({ choices: [{ index: 0, delta: { content } }] })}\n\n`;
    let finish;
    gateway.handle = (request, response) => {
      tokens.push(request.headers.authorization.replace('Bearer ', ''));
      response.writeHead(200, { 'content-type': 'text/event-stream' }).write(event('Hello'));
      finish = () => response.end(`${event(' again')}data: [DONE]\n\n`);
    };
    const client = new OpenAI({ baseURL: relay.url, apiKey: relay.key, maxRetries: 0 });
    for (const waitsForExpiry of [true, false]) {
      let text = '';
      for await (const { choices } of await client.chat.completions.create({
        model: 'm',
        messages: [],
        stream: true,
      })) {
        text += choices[0].delta.content;
        if (text === 'Hello' && waitsForExpiry) await expiryOf(tokens[0]);
        if (text === 'Hello') finish();
      }
      assert.equal(text, 'Hello again');
    }
    gateway.handle = undefined;
    assert.deepEqual([new Set(tokens).size, gateway.requests.at(-1).url], [2, '/v1/chat/completions']);
    const report = await diagnosis(window);
    assert.match(report, new RegExp(`OK · Relay: It answers on port ${port}`));
    assert.ok(!(report + (await window.log())).includes(relay.key));
  });

  it('goes on in a second window when the first closes: the tools, and the fixed port', async () => {
    const signIns = oauth.requests('device').length;
    second = await editor.openWindow();
    await listServers(second);
    await startListedServer(second);
    await eventually(() => hasTools(second));
    assert.equal(await useTool('whoami', second), 'alice');
    await window.close();
    const closedAt = Date.now();
    assert.equal((await eventually(() => call(relay, '/models'))).json.account, 'bob');
    console.log(`      the second window served the port after ${Date.now() - closedAt} ms`);
    assert.deepEqual([await useTool('whoami', second), oauth.requests('device').length], ['alice', signIns]);
  });

  it('names a port that another program has', async () => {
    const squatter = await serveOnLoopback();
    try {
      const entry = oauth.entry({ label: 'Gateway', relay: { upstream: gateway.url, port: squatter.port } });
      await editor.updateSettings({ 'tokenflow.providers': { gateway: entry } });
      await second.ui.notification(`cannot listen on port ${squatter.port}`).waitFor();
      await second.screenshot('relay-port-busy');
      assert.match(await diagnosis(second), /FAILED · Relay: .*cannot listen on port/);
    } finally {
      await squatter.close();
    }
  });
});
