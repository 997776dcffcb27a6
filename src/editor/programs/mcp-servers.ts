import { EventEmitter, lm, McpHttpServerDefinition, Uri, type CancellationToken } from 'vscode';
import type { Disposable } from '../../base/emitter.ts';
import { hasCode, toTokenFlowError } from '../../base/error.ts';
import type { Provider } from '../../providers/provider.ts';
import { explain } from '../../serving/explain.ts';
import type { ProgramServices } from '../../serving/program-services.ts';
import type { ProgramSessions } from '../../serving/program-sessions.ts';
import type { Relays } from '../../serving/relay/relays.ts';
import type { SignIns } from '../sign-in/sign-ins.ts';
import { plain } from '../text.ts';

/** As in `contributes.mcpServerDefinitionProviders`. */
const COLLECTION_ID = 'tokenflow.mcp';
const USER = { isInteractive: true, patienceMs: 300_000 };

interface Parts {
  readonly sessions: ProgramSessions;
  readonly relays: Relays;
  readonly signIns: SignIns;
}

/** Offers each `mcp` entry to the editor, whose MCP client then talks to a relay and never sees a token. */
export class McpServers implements Disposable {
  readonly #services: ProgramServices;
  readonly #parts: Parts;
  readonly #change = new EventEmitter<void>();
  readonly #subscriptions: Disposable[];
  #registration: Disposable | undefined;
  #listed = '[]';

  constructor(services: ProgramServices, parts: Parts) {
    this.#services = services;
    this.#parts = parts;
    this.#subscriptions = [this.#change, services.providers.onDidChange(() => this.#review())];
    this.#review();
  }

  dispose(): void {
    this.#registration?.dispose();
    for (const subscription of this.#subscriptions) subscription.dispose();
  }

  /** The editor tells servers apart by their labels. */
  #servers(): { provider: Provider; label: string; address: string }[] {
    const all = this.#services.providers.all().flatMap((provider) => {
      const address = provider.settings.entry.mcp;
      return address === undefined ? [] : { provider, label: plain(provider.label), address };
    });
    const isShared = (name: string): boolean => all.filter(({ label }) => label === name).length > 1;
    return all.map((one) => (isShared(one.label) ? { ...one, label: `${one.label} (${one.provider.key})` } : one));
  }

  /** A change of the list stops the servers that run, so it is announced only when it is one. */
  #review(): void {
    const listed = JSON.stringify(this.#servers().map(({ label, address }) => [label, address]));
    if (listed === this.#listed) return;
    this.#listed = listed;
    if (this.#registration) {
      this.#change.fire();
      return;
    }
    this.#registration = lm.registerMcpServerDefinitionProvider(COLLECTION_ID, {
      onDidChangeMcpServerDefinitions: this.#change.event,
      // The editor stores these, so the relay's address and key are added only at the start.
      provideMcpServerDefinitions: () =>
        this.#servers().map(({ label, address }) => new McpHttpServerDefinition(label, Uri.parse(address))),
      resolveMcpServerDefinition: ({ label }, token) => this.#resolve(label, token),
    });
  }

  async #resolve(label: string, token: CancellationToken): Promise<McpHttpServerDefinition | undefined> {
    const server = this.#servers().find((one) => one.label === label);
    if (!server) return undefined;
    const { provider, address } = server;
    try {
      await this.#requireSession(provider);
      if (token.isCancellationRequested) return undefined;
      const { url, key } = await this.#parts.relays.ownAddressOf(provider, address);
      return new McpHttpServerDefinition(label, Uri.parse(url), { Authorization: `Bearer ${key}` });
    } catch (error) {
      if (hasCode(error, 'cancelled')) return undefined;
      throw new Error(explain(this.#services, toTokenFlowError(error), provider), { cause: error });
    }
  }

  /** A session whose server is out of reach counts, so an outage causes no second sign-in. */
  async #requireSession(provider: Provider): Promise<void> {
    const { sessions, signIns } = this.#parts;
    const { key, scopes } = provider;
    this.#services.sync();
    const accountId = await sessions.accountFor(provider, undefined, USER);
    if (accountId !== undefined && (await this.#services.sessions.find(key, [], accountId)).length > 0) return;
    const former = sessions.stored(provider).find(({ account }) => account.id === accountId);
    const { account } = await signIns.run(key, { scopes: former?.scopes ?? scopes, account: former?.account });
    // The user has signed in to it for this very server.
    sessions.choices.forPrograms.set(key, account.id);
  }
}
