/**
 * Every error code, with the names of the details that its message needs (`never` for none).
 * Each layer adds its own codes in its `problems.ts`; `src/editor/messages` turns them into words.
 */
export interface Problems {
  cancelled: never;
  unexpected: 'reason';
}

export type Code = keyof Problems;

/** Facts for a message. They are logged and shown, so they never hold a token, a device code or a secret. */
export type Details = Readonly<Record<string, string | number>>;

/** An error as it is stored. Its code may be one of a later release. */
export interface Problem {
  readonly code: string;
  readonly details: Details;
}

export interface ErrorOptions {
  readonly cause?: unknown;
  /** Whether the same request may succeed later with nobody doing anything. */
  readonly retryable?: boolean;
  /** How long the server asked us to stay away. */
  readonly retryAfterMs?: number | undefined;
  /** The server itself seems to have said no, as opposed to being down or out of reach. */
  readonly refused?: boolean;
}

export class TokenFlowError<C extends Code = Code> extends Error {
  override readonly name = 'TokenFlowError';
  readonly code: C;
  readonly details: Details;
  readonly retryable: boolean;
  readonly retryAfterMs: number | undefined;
  readonly refused: boolean;

  /** Each bundle has a copy of this class of its own, and errors pass between them. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return value instanceof Error && value.name === 'TokenFlowError';
  }

  constructor(code: C, details: Readonly<Record<Problems[C], string | number>>, options: ErrorOptions = {}) {
    super(Object.keys(details).length > 0 ? `${code} ${JSON.stringify(details)}` : code, { cause: options.cause });
    this.code = code;
    this.details = details;
    this.retryable = options.retryable ?? false;
    this.retryAfterMs = options.retryAfterMs;
    this.refused = options.refused ?? false;
  }
}

export function isTokenFlowError(error: unknown): error is TokenFlowError {
  return error instanceof TokenFlowError;
}

export function hasCode(error: unknown, ...codes: Code[]): boolean {
  return isTokenFlowError(error) && codes.includes(error.code);
}

/** The `code` of a Node.js system error, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** A foreign error's message may quote the data that it choked on, so only its kind is kept. */
export function toTokenFlowError(error: unknown): TokenFlowError {
  if (isTokenFlowError(error)) return error;
  const reason = systemCode(error) ?? (error instanceof Error ? error.name : typeof error);
  return new TokenFlowError('unexpected', { reason }, { cause: error });
}
