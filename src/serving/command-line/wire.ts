// What the command and a window say to each other, one JSON value to a line. The command sends the window's `secret`,
// the window answers with its `proof`, the command sends one request, and the window sends replies until one has `exit`.

/** A file in `<storage folder>/windows`. The newest belongs to the window that last had the focus. */
export interface WindowEntry {
  /** Of a UNIX socket or a named pipe. */
  readonly address: string;
  /** Other users can open a named pipe, but cannot read this. */
  readonly secret: string;
  /** Another user can take over the address of a window that was killed, but cannot read this. */
  readonly proof: string;
}

export interface Request {
  readonly command:
    | 'token'
    | 'header'
    | 'kubectl'
    | 'status'
    | 'keys'
    | 'login'
    | 'logout'
    | 'relay'
    | 'gitAddresses'
    | 'gitGet'
    | 'gitErase';
  readonly key?: string | undefined;
  readonly scopes?: string[] | undefined;
  readonly account?: string | undefined;
  readonly idToken?: boolean | undefined;
  readonly json?: boolean | undefined;
  /** What git wrote to the helper, or what kubectl put into KUBERNETES_EXEC_INFO. */
  readonly input?: string | undefined;
  readonly hasTerminal?: boolean | undefined;
}

/** Done, failed, usage, not signed in, not allowed, no window. */
export type ExitCode = 0 | 1 | 2 | 3 | 4 | 5;

/** An empty one says that the window is still at work. */
export interface Reply {
  /** For stderr. */
  readonly say?: string;
  /** For stdout. */
  readonly out?: string;
  readonly exit?: ExitCode;
}
