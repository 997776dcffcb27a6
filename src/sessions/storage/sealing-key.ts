import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import * as v from 'valibot';
import { sleep, waitAtMost, type Clock } from '../../base/clock.ts';
import { TokenFlowError } from '../../base/error.ts';
import type { Locks } from './lock.ts';
import { FORMAT_VERSION, parseVersioned } from './record.ts';
import { fingerprintOf } from './sealed-folder.ts';
import type { SecretStorage } from './secrets.ts';

export const KEY_SECRET = 'tokenflow.key';
const RACE_MS = 10_000;
const HINT_WAIT_MS = 2000;
const PROPAGATION_POLLS = 20;
const PROPAGATION_POLL_MS = 100;

const KeySchema = v.object({ version: v.literal(FORMAT_VERSION), key: v.pipe(v.string(), v.regex(/^[0-9a-f]{64}$/)) });
const HintSchema = v.object({ fingerprint: v.pipe(v.string(), v.regex(/^[0-9a-f]{16}$/)), madeAt: v.number() });

/**
 * Says that a key was made, and when. It lives in the editor's global state, which the tabs of one browser share live
 * and two browsers do not, so it tells a tab with a stale SecretStorage from a browser that needs a key of its own.
 */
export interface KeyHint {
  get(): unknown;
  set(hint: v.InferOutput<typeof HintSchema>): PromiseLike<void>;
  /** Where this window sees no other window's secrets (a browser tab): a time before it read its own. */
  readonly secretsReadAt: number | undefined;
}

export interface KeyServices {
  readonly root: string;
  readonly secrets: SecretStorage;
  readonly locks: Locks;
  readonly clock: Clock;
  readonly hint: KeyHint;
}

export async function readKey(secrets: SecretStorage): Promise<Buffer | undefined> {
  const parsed = parseVersioned(KeySchema, (await secrets.get(KEY_SECRET)) ?? '');
  if (parsed === 'newerFormat') throw new TokenFlowError('newerFormat', {});
  return parsed === 'damaged' ? undefined : Buffer.from(parsed.key, 'hex');
}

export async function storeKey(secrets: SecretStorage, key: Buffer): Promise<void> {
  await secrets.store(KEY_SECRET, JSON.stringify({ version: FORMAT_VERSION, key: key.toString('hex') }));
}

/** A new key, unless another window is first. `lost` lists the sessions that were sealed with a key that is gone. */
export function createKey(services: KeyServices): Promise<{ key: Buffer; lost: string[] }> {
  const { root, secrets, locks, clock, hint } = services;
  return locks.run('key', async () => {
    // A folder this new belongs to a window that has just won the race, and whose key may still be on its way here.
    const racing = namesIn(root).some((name) => Math.abs(clock.now() - changedAt(join(root, name))) < RACE_MS);
    for (let polls = racing ? PROPAGATION_POLLS : 0; polls >= 0; polls--) {
      const key = await readKey(secrets);
      if (key) return { key, lost: [] };
      const made = hint.get();
      // A hint from the future was left before the clock was set back, and no reload would ever get past it.
      if (v.is(HintSchema, made) && made.madeAt > (hint.secretsReadAt ?? Infinity) && made.madeAt <= clock.now()) {
        throw new TokenFlowError('reloadNeeded', {});
      }
      if (polls > 0) await sleep(clock, PROPAGATION_POLL_MS);
    }
    const earlier = hint.get();
    const key = randomBytes(32);
    await storeKey(secrets, key);
    const hinted = Promise.allSettled([hint.set({ fingerprint: fingerprintOf(key), madeAt: clock.now() })]);
    await waitAtMost(clock, HINT_WAIT_MS, hinted);
    orElse(undefined, () => mkdirSync(join(root, fingerprintOf(key)), { recursive: true, mode: 0o700 }));
    const files = v.is(HintSchema, earlier) ? namesIn(join(root, earlier.fingerprint)) : [];
    return { key, lost: files.flatMap((name) => /^(session-[\w-]+)\.\d+\.sealed$/.exec(name)?.[1] ?? []) };
  });
}

function namesIn(folder: string): string[] {
  return orElse([], () => readdirSync(folder));
}

function changedAt(path: string): number {
  return orElse(0, () => statSync(path).mtimeMs);
}

/** A disk that fails here fails again at the first read of the sealed copy, which reports it. */
function orElse<T>(fallback: T, step: () => T): T {
  try {
    return step();
  } catch {
    return fallback;
  }
}
