import { sleep, waitAtMost } from '../base/clock.ts';
import { ClaimSchema, readEntries, type Claim, type HostEntry } from './host-entry.ts';
import { readState, type GlobalState, type StorageServices } from './services.ts';

const POLL_MS = 100;
/** Over twice the time that a write takes to reach another window, so that two hosts see each other's claims. */
const CONTEST_POLLS = 15;
/** A claim that is still open after this long was left by a window that crashed. */
const UNFINISHED_POLLS = 50;
const WRITE_WAIT_MS = 1000;

/** By host id. */
export type Claims = Map<string, Claim>;

export function claimName(hostId: string): string {
  return `claim.${hostId}`;
}

function compare(a: Claim, b: Claim): number {
  return Number(a.won) - Number(b.won) || a.round - b.round || a.freshness - b.freshness;
}

/** Claims are kept twice: editor profiles share only the secrets, and open browser tabs only the global state. */
export function claimsIn(state: GlobalState, entries: Map<string, HostEntry> = new Map(), earlier?: Claims): Claims {
  const claims: Claims = new Map(earlier);
  const add = (hostId: string, claim: Claim | undefined): void => {
    if (claim && compare(claim, claims.get(hostId) ?? claim) >= 0) claims.set(hostId, claim);
  };
  for (const [hostId, { claim }] of entries) add(hostId, claim);
  for (const [hostId, claim] of readState(state, 'claim', ClaimSchema)) add(hostId, claim);
  return claims;
}

function leaderOf(claims: Claims): string | undefined {
  return [...claims].sort(([idA, a], [idB, b]) => compare(b, a) || (idA < idB ? -1 : 1))[0]?.[0];
}

/** The host that has inherited the secrets of TokenFlow 0.1, if one has. */
export function heirOf(claims: Claims): string | undefined {
  return leaderOf(new Map([...claims].filter(([, { won }]) => won)));
}

export interface Claimant {
  readonly hostId: string;
  readonly freshness: number;
  /** Writes the claim to the global state at once, and to the host's secret. Never rejects. */
  publish(claim: Claim): Promise<void>;
}

/**
 * Decides which host inherits, and returns the claims as they then stand. Hosts share no lock, so each writes its claim
 * under its own name, waits for those that others wrote meanwhile, and ranks them as the others do.
 */
export async function contest(services: StorageServices, claimant: Claimant): Promise<Claims> {
  const { secrets, state, clock } = services;
  const { hostId, freshness } = claimant;
  let claims: Claims = new Map();
  const look = async (): Promise<void> => {
    claims = claimsIn(state, await readEntries(secrets, await secrets.keys()), claims);
  };
  const publish = async (claim: Claim): Promise<void> => {
    claims.set(hostId, claim);
    await waitAtMost(clock, WRITE_WAIT_MS, claimant.publish(claim));
  };
  const isOpen = (): boolean => heirOf(claims) === undefined;
  const hasRivals = (): boolean => [...claims.keys()].some((other) => other !== hostId);

  await look();
  for (let polls = 0; polls < UNFINISHED_POLLS && isOpen() && hasRivals(); polls++) {
    await sleep(clock, POLL_MS);
    await look();
  }
  if (!isOpen()) return claims;
  const round = Math.max(0, ...[...claims.values()].map((claim) => claim.round)) + 1;
  const ours = { won: false, round, freshness };
  await publish(ours);
  for (let polls = 0; polls < CONTEST_POLLS && isOpen(); polls++) {
    await sleep(clock, POLL_MS);
    await look();
    // The editor saves an extension's state as a whole, so another host's write can undo ours.
    if (state.get(claimName(hostId)) === undefined) await publish(ours);
  }
  if (isOpen() && leaderOf(claims) === hostId) await publish({ ...ours, won: true });
  return claims;
}
