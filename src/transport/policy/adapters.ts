/** Puts DNS channels and HTTP clients under the policy. */
import type { DnsproofError } from '../../base/errors.js';
import { publicResolver, type Resolver } from '../../dns/resolver.js';
import type { HttpRequest } from '../http-client.js';
import { type Attempt, Policy, type PolicyOptions } from './index.js';
import { dnsRetryReason } from './reasons.js';

/** A way to carry queries to one server. It has no timeout and no retries: the policy adds those. */
export interface Channel {
  readonly label: string;
  send(message: Uint8Array, attempt: Attempt): Promise<Uint8Array | DnsproofError>;
  /** After a timeout, gives a more telling error if there is one, such as that only garbled replies came. */
  explainSilence?(message: Uint8Array): DnsproofError | undefined;
  close(): void | Promise<void>;
}

export type ResolverPolicy = Pick<PolicyOptions, 'timeout' | 'shared' | 'tries' | 'resendAfter'>;

/** Makes a resolver that sends its queries over `channel`, under the policy. */
export function resolverOver(channel: Channel, options: ResolverPolicy): Resolver {
  const policy = new Policy(channel.label, options);
  return publicResolver<Resolver>({
    label: channel.label,
    query: (message, { signal } = {}) =>
      policy
        .run((attempt) => channel.send(message, attempt), { signal, retryReasonOf: dnsRetryReason })
        .catch((error: DnsproofError) => {
          throw (error.code === 'timeout' && channel.explainSilence?.(message)) || error;
        }),
    async close() {
      policy.close();
      await channel.close();
    },
  });
}

/** What an attempt adds to its HTTP request. A failure may have been cached, so a repeat asks for a new copy. */
export function forAttempt({ signal, isRepeat, silentSince }: Attempt): HttpRequest {
  return { signal, fresh: isRepeat, silentSince, untimed: true };
}
