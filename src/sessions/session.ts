import * as v from 'valibot';
import type { Problem } from '../base/error.ts';
import { jwtExpiry } from '../oauth/jwt.ts';
import { TokensSchema, type Tokens } from '../oauth/tokens.ts';
import { BindingSchema } from '../providers/binding.ts';

const ProblemSchema = v.object({ code: v.string(), details: v.record(v.string(), v.union([v.string(), v.number()])) });

export const FailureSchema = v.object({
  ...ProblemSchema.entries,
  count: v.number(),
  at: v.number(),
  backoffMs: v.number(),
  retryAfterMs: v.number(),
  refusals: v.optional(v.object({ count: v.number(), since: v.number() })),
});

export const SessionSchema = v.object({
  kind: v.literal('session'),
  id: v.string(),
  /** The provider's key. */
  provider: v.string(),
  account: v.object({ id: v.string(), label: v.string() }),
  /** What was asked for. What was granted is in `tokens`. */
  scopes: v.array(v.string()),
  origin: v.picklist(['signIn', 'token', 'env', 'import', 'file', 'upstream']),
  /** For `file`: the file that the token came from. For `upstream`: the session whose token is traded for ours. */
  source: v.optional(v.string()),
  binding: BindingSchema,
  tokens: TokensSchema,
  /** What `tokens` was traded for, where the provider has an exchange. */
  exchanged: v.optional(TokensSchema),
  /** Counts token changes, so that the copy with the newer token wins whatever else was written. */
  generation: v.number(),
  /** When the token was granted, or the provider was last asked about it. */
  checkedAt: v.number(),
  /** A consumer got a 401 for the served token. */
  rejected: v.optional(v.boolean()),
  /** When the latest such reports were acted on. */
  rejections: v.optional(v.array(v.number())),
  failure: v.optional(FailureSchema),
  /** The provider's verdict. The session is kept, hidden from consumers, until the user signs in again or out. */
  ended: v.optional(ProblemSchema),
  /** The token has expired, and the server keeps refusing to renew it. Hidden from consumers, but still tried. */
  refused: v.optional(ProblemSchema),
});
export type Session = v.InferOutput<typeof SessionSchema>;

/** The tokens that consumers get. */
export function served(session: Session): Tokens {
  return session.exchanged ?? session.tokens;
}

/** Why the user has to sign in again, if they do. */
export function signedOutBy(session: Session): Problem | undefined {
  return session.ended ?? session.refused;
}

export function unexpiredIdToken({ tokens: { idToken, idExpiresAt } }: Session, nowMs: number): string | undefined {
  return idToken !== undefined && nowMs < (idExpiresAt ?? jwtExpiry(idToken) ?? Infinity) ? idToken : undefined;
}

/** The session after the provider accepted it or gave it new tokens. */
export function renewed(session: Session, nowMs: number, change: Partial<Session>): Session {
  const mended = { rejected: undefined, failure: undefined, ended: undefined, refused: undefined };
  return { ...session, ...mended, checkedAt: nowMs, generation: session.generation + 1, ...change };
}
