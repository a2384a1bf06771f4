/** Several gateways that stand in for one another. All that they send is checked, so asking the next risks nothing. */
import { DnsproofError, refusedError, usageError } from '../../base/errors.js';
import { Failover } from '../../base/failover.js';
import type { FetchDnslinkOptions } from './download-types.js';
import { GatewayClient } from './trustless.js';

/** Public gateways send a path on to a subdomain, or to another host. */
const MAX_REDIRECTS = 5;
/** The trustless gateway specification, "HTTP Clients": a gateway may need this long to find the content. */
const DEFAULT_TIMEOUT = 30_000;
/** Failures at our own end, which another gateway would meet as well. */
const OWN_FAULTS: readonly string[] = ['cancelled', 'cannot-spool', 'spool-full'];

export function isGatewayFault(error: unknown): error is DnsproofError {
  return error instanceof DnsproofError && error.kind !== 'usage' && !OWN_FAULTS.includes(error.code);
}

export class Gateways {
  readonly count: number;
  readonly #failover: Failover<GatewayClient>;
  readonly #onFailure: FetchDnslinkOptions['onGatewayFailure'];
  readonly #reported = new Set<GatewayClient>();
  /** The one that served last, which is kept to until it fails. */
  #current: GatewayClient;

  constructor(options: FetchDnslinkOptions) {
    const { gateway, timeout = DEFAULT_TIMEOUT, onProgress, onGatewayFailure } = options;
    const urls = [...new Set([gateway].flat())];
    if (urls.length === 0 || urls.some((url) => typeof url !== 'string'))
      throw usageError('bad-argument', '`gateway` must be a URL, or an array of them');
    let received = 0;
    const onBytes = (length: number): void => {
      received += length;
      onProgress?.(received);
    };
    const clients = urls.map(
      (url) =>
        new GatewayClient(url, {
          ...options,
          timeout,
          redirects: MAX_REDIRECTS,
          hasStandIn: urls.length > 1,
          onBytes,
        }),
    );
    this.count = clients.length;
    this.#failover = new Failover(clients, { passes: isGatewayFault, mixedCode: 'all-gateways-failed' });
    this.#current = clients[0]!;
    this.#onFailure = onGatewayFailure;
  }

  /** Asks in turn. If none succeeds, something wrong that one sent (`refused`) outweighs the silence of the rest. */
  async first<T>(ask: (gateway: GatewayClient) => Promise<T>): Promise<T> {
    const failures = new Map<GatewayClient, DnsproofError>();
    const once = async (gateway: GatewayClient): Promise<T> => {
      if (failures.has(gateway)) throw failures.get(gateway);
      const result = await ask(gateway).catch((error) => {
        if (isGatewayFault(error)) failures.set(gateway, error);
        throw error;
      });
      this.#current = gateway;
      for (const failure of failures) this.report(...failure);
      return result;
    };
    try {
      return await once(this.#current).catch((error) =>
        isGatewayFault(error) ? this.#failover.first(once) : Promise.reject(error),
      );
    } catch (error) {
      const [liar, lie] = [...failures].find(([, { kind }]) => kind === 'refused') ?? [];
      throw lie && isGatewayFault(error) ? refusedError(lie.code, `from ${liar!.label}, ${lie.message}`) : error;
    }
  }

  /** Tells the caller of a failure that was got past, once for each gateway. */
  report(gateway: GatewayClient, { code, message }: DnsproofError): void {
    if (this.#reported.has(gateway)) return;
    this.#reported.add(gateway);
    this.#onFailure?.({ gateway: gateway.label, code, message });
  }

  close(): Promise<void> {
    return this.#failover.close();
  }
}
