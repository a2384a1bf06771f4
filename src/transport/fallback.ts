import { DnsproofError, networkError, usageError } from '../base/errors.js';
import { RCODE } from '../dns/message.js';
import type { Resolver } from '../dns/resolver.js';

/** For how many milliseconds a resolver that could not be reached is asked last. */
const PENALTY = 30_000;
const ANSWERS: readonly number[] = [RCODE.NOERROR, RCODE.NXDOMAIN, RCODE.YXDOMAIN];

/**
 * Asks each resolver in turn until one answers. One that fails or refuses the query is passed over, and its reply
 * is returned only if no other does better.
 */
export function combineResolvers(resolvers: readonly Resolver[]): Resolver {
  if (resolvers.length === 0) throw usageError('no-resolver', 'no resolver was given');
  if (resolvers.length === 1) return resolvers[0]!;
  const failedAt = new Map<Resolver, number>();
  const penalty = (resolver: Resolver): number => Number(Date.now() - (failedAt.get(resolver) ?? 0) < PENALTY);
  return {
    label: resolvers.map(({ label }) => label).join(', '),
    async query(message) {
      const errors: DnsproofError[] = [];
      let refusal: Uint8Array | undefined;
      for (const resolver of resolvers.toSorted((a, b) => penalty(a) - penalty(b))) {
        try {
          const reply = await resolver.query(message);
          failedAt.delete(resolver);
          if (ANSWERS.includes(reply[3]! & 0xf)) return reply;
          refusal ??= reply;
        } catch (error) {
          if (!(error instanceof DnsproofError) || error.kind !== 'network') throw error;
          failedAt.set(resolver, Date.now());
          errors.push(error);
        }
      }
      if (refusal) return refusal;
      const { code } = errors[0]!;
      const shared = errors.every((error) => error.code === code) ? code : 'all-resolvers-failed';
      throw networkError(shared, errors.map((error) => error.message).join('; '), { cause: errors });
    },
    async close() {
      await Promise.all(resolvers.map((resolver) => resolver.close()));
    },
  };
}
