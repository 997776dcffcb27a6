/** By error code; the first that fits. */
const PAGES: readonly [RegExp, string][] = [
  [/^(network|certificate|clientCertificate|secureConnection|tls|proxy)/, 'settings.md#proxies-and-certificates'],
  [/^(entry|providersNotAMap|unknownProvider|settings)/, 'settings.md#a-providers-entry'],
  [/^contribution/, 'api.md'],
  [/^(mcp|pkce|resourceMismatch|upstreamWantsScopes)/, 'mcp-and-relay.md#mcp-servers'],
  [/^(relay|upstreamRefusesToken)/, 'mcp-and-relay.md#the-relay'],
  [/^(command|notSignedIn|accountNotChosen|noIdToken)/, 'command-line.md'],
  [/^(publish|socket|path)/, 'files.md#publishing'],
  [/^(import|export)/, 'files.md#import-and-export'],
  [/^(file|copilotIgnoresFile)/, 'files.md'],
  [/^(discovery|document|issuerMismatch|registration|endpointMissing|clientMissing)/, 'providers.md'],
  [/^(secretStorage|sealedCopy|recordDamaged|newerFormat|keyLost|reloadNeeded)/, 'troubleshooting.md#storage'],
];

/** The page of the manual that helps with an error. */
export function pageFor(code: string): string {
  return PAGES.find(([pattern]) => pattern.test(code))?.[1] ?? 'troubleshooting.md#signing-in';
}
