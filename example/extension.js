// Commands and `getSession` cross extension hosts, so this works wherever it and TokenFlow run.
const vscode = require('vscode');

const PROVIDER = 'tokenflow-demo';
const SCOPES = ['openid', 'offline_access', 'profile'];
const ENTRY = { label: 'Demo Server', issuer: 'https://sso.demo.example', clientId: 'editor', scopes: SCOPES };

/** A `fetch` with the user's token. After a 401 it has the token refreshed, and tries once more. */
async function signedFetch(url, isRetry = false) {
  const { accessToken } = await vscode.authentication.getSession(PROVIDER, SCOPES, { createIfNone: true });
  const response = await fetch(url, { headers: { Authorization: `Bearer ${accessToken}` } });
  if (response.status !== 401 || isRetry) return response;
  await vscode.commands.executeCommand('tokenflow.reportRejected', PROVIDER, accessToken);
  return signedFetch(url, true);
}

async function whoAmI() {
  const response = await signedFetch(vscode.workspace.getConfiguration('tokenflowExample').get('endpoint'));
  if (!response.ok) throw new Error(`The server answered ${response.status}.`);
  const { sub } = await response.json();
  // A notification renders [links](…), so a server's text goes in without its brackets.
  void vscode.window.showInformationMessage(`The server knows you as ${String(sub).replace(/[[\]]/g, '')}.`);
}

exports.activate = async (context) => {
  await vscode.commands.executeCommand('tokenflow.declareProviders', context.extension.id, { demo: ENTRY });
  context.subscriptions.push(vscode.commands.registerCommand('tokenflowExample.whoAmI', whoAmI));
};
