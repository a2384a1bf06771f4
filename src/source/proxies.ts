/** The proxies that the environment names for HTTP, read as curl reads them. */
import { BlockList, isIP } from 'node:net';
import { attempt, DnsproofError, usageError } from '../base/errors.js';
import type { NetworkOptions } from '../transport/options.js';
import { parseProxy } from '../transport/proxy.js';

type Environment = Readonly<Record<string, string | undefined>>;

/** These hosts never go through a proxy, which would connect to its own machine and not to ours. */
const LOOPBACK = ['localhost', '127.0.0.0/8', '0.0.0.0', '::1', '::', '::ffff:127.0.0.0/104'];

/**
 * Reads `https_proxy`, `http_proxy`, `all_proxy` and `no_proxy` into the `httpProxies` option. It is undefined if none
 * is set. A variable that cannot be read fails only the requests that would use it.
 *
 * @example
 * const source = createSource('quad9', { httpProxies: environmentProxies(process.env) });
 */
export function environmentProxies(environment: Environment): NetworkOptions['httpProxies'] {
  const firstSet = (...names: string[]): string | undefined =>
    names
      .flatMap((name) => [name, name.toUpperCase()])
      // In a CGI program, a visitor can set HTTP_PROXY by sending a Proxy header, so it is ignored there.
      .find((name) => environment[name]?.trim() && !(name === 'HTTP_PROXY' && environment.REQUEST_METHOD));
  const [http, https] = [firstSet('http_proxy', 'all_proxy'), firstSet('https_proxy', 'all_proxy')];
  const noProxy = environment[firstSet('no_proxy') ?? '']?.trim() ?? '';
  const exceptions = [...LOOPBACK, ...(noProxy.match(/[^\s,]+/g) ?? [])];
  if (!(http ?? https)) return undefined;
  return ({ protocol, hostname }) => {
    const variable = protocol === 'https:' ? https : http;
    // As in curl, an asterisk matches every host only if it is the whole value of `no_proxy`.
    if (!variable || noProxy === '*' || exceptions.some((pattern) => matches(bare(hostname), pattern)))
      return undefined;
    const value = environment[variable]!.trim();
    const proxy = (value.includes('://') ? value : `http://${value}`).replace(/(?<=\/\/[^/]+)\/[^@]*$/, '');
    const fault = attempt(() => parseProxy(proxy));
    if (fault instanceof DnsproofError) throw usageError(fault.code, `${variable}: ${fault.message}`);
    return proxy;
  };
}

/**
 * Whether a host matches one entry of `no_proxy`. A domain matches itself and all names below it, and an address may
 * have a prefix length. Host names are never resolved in order to compare them with an address.
 */
function matches(host: string, pattern: string): boolean {
  if (!isIP(host)) return `.${host}`.endsWith(`.${bare(pattern)}`);
  const [written = '', length] = pattern.split('/');
  const address = bare(written);
  const most = isIP(address) === 6 ? 128 : 32;
  if (isIP(address) !== isIP(host) || !/^\d+$/.test(length ?? '0') || Number(length) > most) return false;
  const block = new BlockList();
  block.addSubnet(address, Number(length ?? most), familyOf(address));
  return block.check(host, familyOf(host));
}

function bare(host: string): string {
  return host.toLowerCase().replace(/^[[.]|[\].]$/g, '');
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIP(address) === 6 ? 'ipv6' : 'ipv4';
}
