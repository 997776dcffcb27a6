import * as v from 'valibot';

/** Who issued a session's tokens, and so where they may go. Stored. */
export const BindingSchema = v.object({
  /** Where refresh tokens go. For a static or linked token: the endpoint that it is checked at. */
  endpoint: v.string(),
  /** Absent for static and linked tokens, which no client of ours was issued. */
  clientId: v.optional(v.string()),
  /** Set where `endpoint` was discovered, so that the binding can be checked without the network. */
  issuer: v.optional(v.string()),
  /** Set where an extension named the addresses: every server that they lead to. */
  reach: v.optional(v.string()),
  /** What the tokens are for (RFC 8707); `null` for nothing. Absent in sessions of release 0.1, which did not say. */
  resource: v.optional(v.nullable(v.string())),
  /** The resource came from discovery, and not from settings. */
  resourceDiscovered: v.optional(v.boolean()),
  /** Set where `endpoint` turned out to take only JSON, or only forms. */
  takesJson: v.optional(v.boolean()),
});
export type Binding = v.InferOutput<typeof BindingSchema>;

/** A client id or secret that was typed in or registered. Stored, never in settings. */
export const ClientSchema = v.object({
  id: v.optional(v.string()),
  secret: v.optional(v.string()),
  authMethod: v.optional(v.string()),
  /** Set where the server registered this client, with what it was registered for. */
  registration: v.optional(v.string()),
  /** The token endpoint of that server, and the scopes that it was asked to register. */
  endpoint: v.optional(v.string()),
  scopes: v.optional(v.array(v.string())),
  /** What it did register. */
  allowedScopes: v.optional(v.array(v.string())),
  redirectUri: v.optional(v.string()),
});
export type Client = v.InferOutput<typeof ClientSchema>;
