import { withAnySignal } from '../base/abortable.js';
import { Failover } from '../base/failover.js';
import { isAnswer } from '../dns/exchange.js';
import { publicResolver, type Resolver } from '../dns/resolver.js';

/**
 * Asks each resolver in turn until one answers. One that fails or refuses the query is passed over, and its reply
 * is returned only if no other does better.
 */
export function combineResolvers(resolvers: readonly Resolver[]): Resolver {
  if (resolvers.length === 1) return resolvers[0]!;
  const failover = new Failover(resolvers);
  const answers = (reply: Uint8Array): boolean => isAnswer(reply[3]! & 0xf);
  return publicResolver<Resolver>({
    label: failover.label,
    members: resolvers,
    query(message, options) {
      // The reason with which the caller aborts may look like a network failure, which would make the failover try the
      // next resolver. So the resolvers get a signal that aborts with a reason of our own.
      const ask = (signal?: AbortSignal): Promise<Uint8Array> =>
        failover.first((resolver) => resolver.query(message, { ...options, signal }), answers);
      return options?.signal ? withAnySignal([options.signal], ask) : ask();
    },
    close: () => failover.close(),
  });
}
