export const ENDPOINT_NAMES = ['device', 'token', 'refresh', 'userinfo', 'revoke', 'authorize', 'exchange'] as const;
export type EndpointName = (typeof ENDPOINT_NAMES)[number];
export type Endpoints = Readonly<Partial<Record<EndpointName, string>>>;
