import { COMMANDS, synopsis } from './usage.ts';

export function help(): string {
  const commands = Object.entries(COMMANDS).map(([name, { summary }]) => `  ${synopsis(name)}\n      ${summary}.`);
  return `Use the sign-ins of TokenFlow from a terminal. An editor window must be open.

Usage:
${commands.join('\n')}
  tokenflow --help | --version

KEY is a provider's key in the tokenflow.providers setting.

Options:
  --scope S         Use a sign-in that has this scope. Repeat it for more.
  --account LABEL   Use this account, and not the one that you chose in the editor.
  --id-token        Use the ID token, and not the access token.
  --access-token    Give kubectl the access token, and not the ID token.
  --env NAME        Put the token into this variable, and not into TOKENFLOW_TOKEN.
  --json            Print JSON.
  --remove          Take TokenFlow out of your git configuration.
  --check           Only say whether your git configuration is up to date.

Examples:
  tokenflow login acme
  tokenflow header acme | curl -H @- https://api.acme.example/me
  tokenflow exec acme --env ACME_API_KEY -- ./deploy.sh
  eval "$(tokenflow completion bash)"

Exit codes: 0 done, 1 failed, 2 wrong usage, 3 not signed in, 4 not allowed, 5 no window is open.
For more, run "TokenFlow: Open Manual" in the editor.
`;
}
