const vscode = require('vscode');

const PROVIDER = 'tokenflow-demo';
const SCOPES = ['openid', 'offline_access', 'profile'];

exports.activate = (context) => {
  /** @type {import('../src/api.d.ts').TokenFlowApi} */
  const tokenflow = vscode.extensions.getExtension('tokenflow.tokenflow').exports;
  const signedFetch = tokenflow.createFetch(PROVIDER, () =>
    vscode.authentication.getSession(PROVIDER, SCOPES, { createIfNone: true }),
  );

  async function whoAmI() {
    const response = await signedFetch(vscode.workspace.getConfiguration('tokenflowExample').get('endpoint'));
    if (!response.ok) throw new Error(`The server answered ${response.status}.`);
    const { sub } = await response.json();
    // A notification renders [links](…), so a server's text goes in without its brackets.
    void vscode.window.showInformationMessage(`The server knows you as ${String(sub).replace(/[[\]]/g, '')}.`);
  }

  context.subscriptions.push(vscode.commands.registerCommand('tokenflowExample.whoAmI', whoAmI));
};
