import * as v from 'valibot';

/** What a provider granted. This shape is stored, so fields may be added but never changed. */
export const TokensSchema = v.object({
  accessToken: v.string(),
  refreshToken: v.optional(v.string()),
  idToken: v.optional(v.string()),
  /** `accessToken` holds the ID token, because the entry has `useIdToken`. */
  isIdToken: v.optional(v.boolean()),
  /** The last refresh brought no new ID token. */
  idTokenKept: v.optional(v.boolean()),
  /** The client gets the next token by its own credentials, with no refresh token (RFC 6749 §4.4). */
  byClientCredentials: v.optional(v.boolean()),
  tokenType: v.optional(v.string()),
  /** The granted scopes, where the reply names them. */
  scopes: v.optional(v.array(v.string())),
  /** Unix milliseconds by this machine's clock, taken when the request was sent. */
  issuedAt: v.number(),
  /** By the same clock, and always later than `issuedAt`. Absent: the server did not say. */
  expiresAt: v.optional(v.number()),
  /** By the same clock, where the provider itself says when to renew. */
  refreshAt: v.optional(v.number()),
  /** By the same clock: when the ID token ends, and from when to when the refresh token works. */
  idExpiresAt: v.optional(v.number()),
  refreshValidFrom: v.optional(v.number()),
  refreshExpiresAt: v.optional(v.number()),
  /** The provider took the token long after its expiry, so `expiresAt` only says when to ask it again. */
  outlivedExpiry: v.optional(v.boolean()),
  /** The address of the API that the token is for, where the reply names one. */
  apiUrl: v.optional(v.string()),
});

export type Tokens = v.InferOutput<typeof TokensSchema>;

export function isRenewable({ refreshToken, byClientCredentials }: Tokens): boolean {
  return refreshToken !== undefined || byClientCredentials === true;
}
