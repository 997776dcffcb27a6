/**
 * TokenFlow's API for other extensions. This file stands alone: copy it into your project.
 *
 * ```ts
 * const tokenflow = await vscode.extensions.getExtension<TokenFlowApi>('tokenflow.tokenflow')?.activate();
 * ```
 *
 * Nothing here hands out a token. Sessions come from `vscode.authentication.getSession`, with the user's consent.
 */
export interface TokenFlowApi {
  /** Goes up when members are added. None is ever changed or removed. */
  readonly version: number;

  /**
   * Says that a server answered 401 to this token. If it is still the current one, it is refreshed once, however many
   * callers and windows report it. Resolves when that is done: ask `getSession` again then.
   *
   * @param providerId Such as `tokenflow-acme`.
   */
  reportRejected(providerId: string, accessToken: string): Promise<void>;

  /** The headers that this provider's API wants with this token. Throws for a provider that is not configured. */
  headers(providerId: string, accessToken: string): Record<string, string>;

  /**
   * The address of the API that came with this token, as with a Copilot token, whose seat decides the host. It has no
   * slash at its end. `undefined` where the provider names none, or the token is not a current one. Since version 2.
   */
  apiUrl(providerId: string, accessToken: string): string | undefined;

  /**
   * Makes a `fetch` that adds those headers, and on a 401 reports the token and tries once more. It rejects where
   * `getSession` gives no session, and for an address that is neither https nor loopback. Since version 2, an
   * address that starts with `/` is a path under the token's `apiUrl`.
   *
   * @param getSession Your own call of `vscode.authentication.getSession`, made for each request.
   */
  createFetch(
    providerId: string,
    getSession: () => PromiseLike<{ readonly accessToken: string } | undefined>,
  ): typeof fetch;
}
