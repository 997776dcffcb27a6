/** Storage for oidc-provider. Its own evicts old entries, after which a reused refresh token would go unnoticed. */
export function createStore() {
  const tables = new Map();
  const table = (model) => tables.get(model) ?? tables.set(model, new Map()).get(model);
  const payloads = (model) => [...table(model).values()].map(({ payload }) => payload);
  const accessToken = (token) => table('AccessToken').get(token) ?? table('ClientCredentials').get(token);
  const removeByGrant = (model, grantId) => {
    for (const [id, { payload }] of table(model)) if (payload.grantId === grantId) table(model).delete(id);
  };

  return {
    adapter: (model) => ({
      upsert: async (id, payload) => void table(model).set(id, { payload, savedAt: Date.now() }),
      find: async (id) => structuredClone(table(model).get(id)?.payload),
      findByUid: async (uid) => structuredClone(payloads(model).find((payload) => payload.uid === uid)),
      findByUserCode: async (code) => structuredClone(payloads(model).find((payload) => payload.userCode === code)),
      consume: async (id) => {
        const entry = table(model).get(id);
        if (entry) entry.payload.consumed = Math.floor(Date.now() / 1000);
      },
      destroy: async (id) => void table(model).delete(id),
      revokeByGrantId: async (grantId) => removeByGrant(model, grantId),
    }),

    /** oidc-provider rounds times down to seconds, so expiry is counted here from the moment of issue. */
    checkAccessToken(token) {
      const entry = accessToken(token);
      if (!entry) return { active: false, reason: 'unknown' };
      const { accountId, clientId, scope = '', exp, iat } = entry.payload;
      const expiresAt = entry.savedAt + (exp - iat) * 1000;
      if (Date.now() >= expiresAt) return { active: false, reason: 'expired' };
      return { active: true, account: accountId, clientId, scopes: scope.split(' ').filter(Boolean), expiresAt };
    },

    audienceOf: (token) => accessToken(token)?.payload.aud,
    forgetClients: () => table('Client').clear(),

    grants: () => payloads('Grant').map(({ jti, accountId, clientId }) => ({ id: jti, account: accountId, clientId })),

    revokeGrant(accountOrToken) {
      const token = table('AccessToken').get(accountOrToken) ?? table('RefreshToken').get(accountOrToken);
      const grants = payloads('Grant').filter(
        ({ jti, accountId }) => accountId === accountOrToken || jti === token?.payload.grantId,
      );
      if (grants.length === 0) throw new Error('The server has no grant for that account or token.');
      for (const { jti } of grants) {
        table('Grant').delete(jti);
        for (const model of ['AccessToken', 'RefreshToken']) removeByGrant(model, jti);
      }
    },

    revokeAccessToken: (token) => void table('AccessToken').delete(token),
  };
}
