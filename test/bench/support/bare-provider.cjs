// Takes the place of TokenFlow's code, to show how much of a start is the editor's own. It does the least that any
// provider must: it reads its settings and one secret, and answers with sessions that are in memory already.
const { authentication, EventEmitter, workspace } = require('vscode');
const accounts = require('./accounts.json');

exports.activate = ({ secrets }) => {
  const read = secrets.get('bare');
  for (const key of Object.keys(workspace.getConfiguration('tokenflow').inspect('providers').globalValue)) {
    const getSessions = async (scopes = [], { account: wanted }) => {
      await read;
      return accounts
        .filter(({ id }) => !wanted || id === wanted.id)
        .map((account) => ({ id: `${key}-${account.id}`, accessToken: 'bare', account, scopes }));
    };
    const provider = { onDidChangeSessions: new EventEmitter().event, getSessions };
    authentication.registerAuthenticationProvider(`tokenflow-${key}`, key, provider, {
      supportsMultipleAccounts: true,
    });
  }
};
