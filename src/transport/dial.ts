/** Finds a host's addresses, and connects to the first that answers (RFC 8305). */
import { connect, isIP, type Socket } from 'node:net';
import { type HostPort, isLocalhost } from '../base/address.js';
import { networkError, usageError } from '../base/errors.js';
import { quote } from '../base/text.js';
import type { Name } from '../dns/name.js';
import type { FixedAddresses } from './options.js';
import { interleave, raceStaggered } from './race.js';

/** The milliseconds before the next address is tried as well (section 5). */
const HEAD_START = 250;

/** The published addresses of the named providers' hosts, for `NetworkOptions.addresses`. */
export const PROVIDER_ADDRESSES: FixedAddresses = {
  'cloudflare-dns.com': ['1.1.1.1', '2606:4700:4700::1111', '1.0.0.1', '2606:4700:4700::1001'],
  'dns.google': ['8.8.8.8', '2001:4860:4860::8888', '8.8.4.4', '2001:4860:4860::8844'],
  'dns.quad9.net': ['9.9.9.9', '2620:fe::fe', '149.112.112.112', '2620:fe::9'],
};

/** One entry for each look-up that the system is doing for us. */
const lookUps = new Set<{ readonly host: string }>();

const normal = (host: string): string => host.toLowerCase().replace(/\.$/, '');

/**
 * Resolves to at least one address of a host. IPv4 and IPv6 addresses alternate, starting with the system's first
 * choice (RFC 8305 section 4).
 */
export async function findAddresses(host: string, fixed: FixedAddresses = {}): Promise<string[]> {
  if (isIP(host)) return [await withZoneName(host)];
  const [, given] = Object.entries(fixed).find(([name]) => normal(name) === normal(host)) ?? [];
  if (given) return Promise.all(checkAddresses(host, given).map(withZoneName));
  if (isLocalhost(host)) return ['127.0.0.1', '::1'];
  const [{ default: dns }, { promisify }] = await Promise.all([import('node:dns'), import('node:util')]);
  const lookUp = { host: normal(host) };
  lookUps.add(lookUp);
  const found = await promisify(dns.lookup)(host, { all: true }).finally(() => lookUps.delete(lookUp));
  return interleave(found, ({ family }) => family).map(({ address }) => address);
}

export function checkAddresses(host: string, addresses: readonly string[]): readonly string[] {
  if (Array.isArray(addresses) && addresses.length > 0 && addresses.every((one) => isIP(one))) return addresses;
  throw usageError('bad-address', `${quote(host)} must be given IP addresses, not ${quote(String(addresses))}`);
}

/**
 * If a query for `name` may come from one of our own pending look-ups, returns the host that is being looked up. The
 * system may have appended a search domain to that host.
 */
export function hostBeingLookedUp(name: Name): string | undefined {
  if (lookUps.size === 0) return undefined;
  const text = String(name.canonical());
  return [...lookUps].find(({ host }) => text.startsWith(`${host}.`))?.host;
}

/** The zone of an IPv6 address may be an interface's number (RFC 4007 section 11.2), which Node reads on Windows alone. */
async function withZoneName(host: string): Promise<string> {
  const [, address, index] = /^(.*)%(\d+)$/.exec(host) ?? [];
  if (!Number(index)) return host;
  const { networkInterfaces, platform } = await import('node:os');
  if (platform() === 'win32') return host;
  for (const [name, addresses = []] of Object.entries(networkInterfaces())) {
    if (addresses.some(({ scopeid }) => scopeid === Number(index))) return `${address}%${name}`;
  }
  throw networkError('unreachable', `${host} cannot be reached: no interface ${index} has a link-local address`);
}

/**
 * Connects to the first of a host's addresses that answers. Node's `autoSelectFamily` is not used, because it abandons
 * each address when it starts the next, so that on a slow link only the last one can connect.
 */
export async function dial({ host, port }: HostPort, signal: AbortSignal, fixed?: FixedAddresses): Promise<Socket> {
  const errors: NodeJS.ErrnoException[] = [];
  const connectTo = (address: string, lost: AbortSignal): Promise<Socket | undefined> =>
    new Promise((resolve) => {
      const socket = connect({ host: address, port, noDelay: true });
      const giveUp = (): void => {
        socket.destroy();
        resolve(undefined);
      };
      lost.addEventListener('abort', giveUp);
      socket.on('error', (error) => {
        errors.push(error);
        resolve(undefined);
      });
      socket.once('connect', () => {
        lost.removeEventListener('abort', giveUp);
        resolve(socket);
      });
    });
  const contenders = (await findAddresses(host, fixed)).map(
    (address) => async (lost: AbortSignal) => connectTo(address, lost),
  );
  const socket = await raceStaggered(contenders, HEAD_START, signal);
  if (socket) return socket;
  // A refused connection tells the user more than an address family that this machine lacks.
  throw signal.reason ?? errors.find(({ code }) => code === 'ECONNREFUSED') ?? errors[0];
}
