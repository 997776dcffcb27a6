export const NOW = Date.UTC(2030, 0, 1);

export function sampleProvider(fields) {
  const covers = (granted, wanted) => granted.includes(wanted) || (wanted === 'read:user' && granted.includes('user'));
  const owns = ({ endpoint }) => endpoint === 'here';
  return { key: 'acme', label: 'Acme', useIdToken: false, owns, covers, ...fields };
}

export function sampleSession({ tokens, ...fields } = {}) {
  return {
    kind: 'session',
    id: 'one',
    provider: 'acme',
    account: { id: '1', label: 'alice' },
    scopes: [],
    origin: 'signIn',
    binding: { endpoint: 'here' },
    tokens: { accessToken: 'access', refreshToken: 'refresh', issuedAt: NOW, ...tokens },
    generation: 1,
    checkedAt: NOW,
    ...fields,
  };
}
