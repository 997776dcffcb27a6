import * as v from 'valibot';

/** What a provider granted. This shape is stored, so fields may be added but never changed. */
export const TokensSchema = v.object({
  accessToken: v.string(),
  refreshToken: v.optional(v.string()),
  idToken: v.optional(v.string()),
  tokenType: v.optional(v.string()),
  /** The granted scopes, where the reply names them. */
  scopes: v.optional(v.array(v.string())),
  /** Unix milliseconds by this machine's clock, taken when the request was sent. */
  issuedAt: v.number(),
  /** By the same clock, and always later than `issuedAt`. Absent: the token does not expire. */
  expiresAt: v.optional(v.number()),
  /** By the same clock, where the provider itself says when to renew. */
  refreshAt: v.optional(v.number()),
});

export type Tokens = v.InferOutput<typeof TokensSchema>;
