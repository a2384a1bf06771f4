import { ALL, getDefaultResultOrder, type LookupAddress, type LookupOptions, V4MAPPED } from 'node:dns';
import { isIP, type LookupFunction } from 'node:net';
import type { ResolveError } from './errors.js';
import { Resolver, type ValidatingResolverOptions } from './resolver.js';

/** The codes that say that a name has no address, and nothing about the resolver. */
const ABSENT = ['ENOTFOUND', 'ENODATA', 'EBADNAME'];

type Callback = (error: ResolveError | null, address: string | LookupAddress[], family?: number) => void;

/**
 * Makes a stand-in for `dns.lookup`, for the `lookup` option of net, tls, http and undici. It validates every address,
 * and reads no hosts file. An answer that is bogus is ESERVFAIL, never ENOTFOUND.
 *
 * @example
 * https.get('https://example.com', { lookup: createLookup({ source: 'quad9' }) });
 */
export function createLookup(
  options: ValidatingResolverOptions | Resolver = {},
): LookupFunction & ((hostname: string, callback: Callback) => void) {
  const resolver = options instanceof Resolver ? options : new Resolver(options);
  return (hostname: string, given: LookupOptions | number | Callback, last?: Callback): void => {
    const callback = typeof given === 'function' ? given : last!;
    const settings = typeof given === 'number' ? { family: given } : typeof given === 'function' ? {} : (given ?? {});
    findAddresses(resolver, hostname, settings).then(
      // An exception in the callback must be thrown as any other is, and not reject a promise.
      (found) =>
        queueMicrotask(() =>
          settings.all ? callback(null, found) : callback(null, found[0]!.address, found[0]!.family),
        ),
      (error) => queueMicrotask(() => (callback as (error: unknown) => void)(error)),
    );
  };
}

async function findAddresses(resolver: Resolver, hostname: string, options: LookupOptions): Promise<LookupAddress[]> {
  if (isIP(hostname)) return [{ address: hostname, family: isIP(hostname) }];
  const { hints = 0, order = getDefaultResultOrder() } = options;
  const family = Number(String(options.family ?? 0).replace('IPv', ''));
  const mapsIpv4 = family === 6 && (hints & V4MAPPED) !== 0;
  const [ipv4, ipv6] = await Promise.allSettled([
    family !== 6 || mapsIpv4 ? resolver.resolve4(hostname) : [],
    family !== 4 ? resolver.resolve6(hostname) : [],
  ]);
  const listed = (result: PromiseSettledResult<string[]>, number: number, prefix = ''): LookupAddress[] =>
    result.status === 'fulfilled' ? result.value.map((address) => ({ address: prefix + address, family: number })) : [];
  const six = listed(ipv6, 6);
  const four = !mapsIpv4 ? listed(ipv4, 4) : six.length === 0 || hints & ALL ? listed(ipv4, 6, '::ffff:') : [];
  // Only the system can tell whether IPv6 has a route, so IPv4 comes first unless the caller says otherwise.
  const found = order === 'ipv6first' || mapsIpv4 ? [...six, ...four] : [...four, ...six];

  const failures = [ipv4, ipv6].flatMap((one): ResolveError[] =>
    one.status === 'rejected' && !ABSENT.includes(one.reason.code) ? [one.reason] : [],
  );
  // Some name servers fail on AAAA alone, so one family's failure is excused, but not where its answer was bogus.
  const failure = failures.find(({ reason }) => reason) ?? (found.length === 0 ? failures[0] : undefined);
  if (failure) throw failure;
  if (found.length > 0) return found;
  const details = { errno: undefined, code: 'ENOTFOUND', syscall: 'getaddrinfo', hostname };
  throw Object.assign(new Error(`getaddrinfo ENOTFOUND ${hostname}`), details);
}
