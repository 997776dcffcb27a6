import type { TokenFlowError } from '../base/error.ts';

/** A token that another tool filed under a host. */
export interface FileCredential {
  /** In lower case, with no scheme or path. */
  readonly host: string;
  readonly token: string;
  readonly user?: string | undefined;
  readonly file: string;
}

/** What credential files hold, best first. A missing file is no problem, and a bad entry hides no good one. */
export interface Reading {
  readonly credentials: FileCredential[];
  readonly problems: TokenFlowError[];
  readonly migration?: Migration;
}

/** Copilot's language server has moved to auth.db here, after which it never looks at the JSON files again. */
export interface Migration {
  /** What the language server has now. */
  readonly serverTokens: readonly string[];
  /** What apps.json holds if it has been written since, which only an older client does. */
  readonly olderClientTokens: readonly string[];
}
