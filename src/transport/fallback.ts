import { Failover } from '../base/failover.js';
import { RCODE } from '../dns/message.js';
import type { Resolver } from '../dns/resolver.js';

const ANSWERS: readonly number[] = [RCODE.NOERROR, RCODE.NXDOMAIN, RCODE.YXDOMAIN];

/**
 * Asks each resolver in turn until one answers. One that fails or refuses the query is passed over, and its reply
 * is returned only if no other does better.
 */
export function combineResolvers(resolvers: readonly Resolver[]): Resolver {
  if (resolvers.length === 1) return resolvers[0]!;
  const failover = new Failover(resolvers);
  const isAnswer = (reply: Uint8Array): boolean => ANSWERS.includes(reply[3]! & 0xf);
  return {
    label: failover.label,
    query: (message) => failover.first((resolver) => resolver.query(message), isAnswer),
    close: () => failover.close(),
  };
}
