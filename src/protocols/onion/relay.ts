import { Pacer } from '../../transport/policy/rate.js';
import type { Peer } from './peer.js';

/** Core Lightning takes one onion message from a peer every 250 ms, and drops the rest. */
export const RELAY_GAP = 260;
/** Half a minute's worth. Any client has given up on a reply behind these. */
const MAX_WAITING = 120;

/** One for each connection, so none outlives it. */
const pacers = new WeakMap<Peer, Pacer>();

/** Resolves once a relay would take one more message from us, or at once to false if too many wait for that. */
export async function awaitTurn(relay: Peer): Promise<boolean> {
  const pacer = pacers.get(relay) ?? new Pacer(RELAY_GAP);
  pacers.set(relay, pacer);
  if (pacer.size >= MAX_WAITING) return false;
  await new Promise<void>((resolve) => pacer.add(resolve));
  // What waits for a connection that has ended must not keep a closed server's process alive.
  if (relay.hasEnded) pacer.gap = 0;
  return true;
}
