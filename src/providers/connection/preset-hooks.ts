import type { Transport } from '../../http/transport.ts';
import type { OAuthClient } from '../../oauth/client.ts';
import type { DeviceCode } from '../../oauth/device-code.ts';
import type { Waiting } from '../../oauth/poll.ts';
import type { Reply } from '../../oauth/reply.ts';
import type { Tokens } from '../../oauth/tokens.ts';
import type { Identity } from './connection.ts';

export interface Lookup {
  readonly transport: Transport;
  /** The `userinfo` endpoint. */
  readonly url: string;
  readonly accessToken: string;
  /** The provider's headers for this token. */
  readonly headers: Record<string, string>;
}

export interface OwnDeviceFlow extends Waiting {
  readonly transport: Transport;
  readonly deviceEndpoint: string;
  readonly refreshEndpoint: string;
  show(code: DeviceCode): void;
}

export interface Granted {
  readonly tokens: Tokens;
  readonly identity?: Identity | undefined;
}

/** A protocol of the provider's own, with no client, in place of the RFC's grants. */
export interface OwnProtocol {
  signIn(flow: OwnDeviceFlow): Promise<Granted>;
  refresh(transport: Transport, url: string, refreshToken: string, beforeSend?: () => void): Promise<Reply>;
}

export interface Revocation {
  readonly transport: Transport;
  readonly client: OAuthClient;
  /** The `revoke` endpoint. */
  readonly url: string;
  readonly tokens: Tokens;
}

/** The requests of a preset that its data cannot describe. */
export interface PresetHooks {
  readonly protocol?: OwnProtocol;
  identify?(lookup: Lookup): Promise<Identity | undefined>;
  revoke?(revocation: Revocation): Promise<boolean>;
  trade?(transport: Transport, url: string, accessToken: string): Promise<Tokens>;
}
