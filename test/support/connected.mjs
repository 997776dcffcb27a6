import { createConnect } from '../../src/providers/connection/oauth-connection.ts';
import { resolveProviders } from '../../src/providers/resolve.ts';

/** As `resolveProviders`, but each provider also has the methods of its connection, so a test needs one object. */
export function resolveConnected(settings, contributions, services) {
  const { providers, problems } = resolveProviders(settings, contributions, services);
  const connect = createConnect(services);
  const get = (provider, name) => {
    const owner = name in connect(provider) ? connect(provider) : provider;
    return typeof owner[name] === 'function' ? owner[name].bind(owner) : owner[name];
  };
  return { providers: providers.map((provider) => new Proxy(provider, { get })), problems };
}
