/** Which clients the DNS server answers, and which are the machine's own programs. */
import { BlockList, isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import { Cache } from '../base/cache.js';
import { usageError } from '../base/errors.js';
import { quote } from '../base/text.js';

const MAX_CLIENTS_REMEMBERED = 4096;

/** An IPv4 client of an IPv6 socket has a mapped address, and a link-local one has its interface after it. */
const bare = (address: string): string => address.replace(/^::ffff:(?=\d+\.)|%.*/gi, '');

export function isLoopback(address: string): boolean {
  return address.startsWith('127.') || address === '::1' || address.startsWith('::ffff:127.');
}

/** Makes a test for the addresses that this machine has now. */
export function ownAddresses(): (address: string) => boolean {
  const own = new Set(Object.values(networkInterfaces()).flatMap((list = []) => list.map(({ address }) => address)));
  return (address) => isLoopback(address) || own.has(bare(address));
}

/** Makes a test for loopback and for `networks`, each an address or a prefix such as `192.168.0.0/16`. */
export function allowedAddresses(networks: readonly string[]): (address: string) => boolean {
  if (!Array.isArray(networks)) throw usageError('bad-argument', '`allow` must be a list of networks');
  const list = new BlockList();
  for (const network of networks) {
    const [, address = '', length] = /^([^/]*)(?:\/(\d{1,3}))?$/.exec(String(network).trim()) ?? [];
    const family = isIP(address);
    const bits = family === 4 ? 32 : 128;
    if (family === 0 || Number(length ?? bits) > bits)
      throw usageError('bad-address', `${quote(String(network))} is not a network; write 192.168.0.0/16 or fd00::/8`);
    list.addSubnet(address, Number(length ?? bits), family === 4 ? 'ipv4' : 'ipv6');
  }
  // A check of the list takes longer than a cached answer does.
  const verdicts = new Cache<string, boolean>(MAX_CLIENTS_REMEMBERED);
  return (address) => {
    if (isLoopback(address)) return true;
    const known = verdicts.get(address);
    if (known !== undefined) return known;
    const isAllowed = list.check(bare(address), isIP(bare(address)) === 4 ? 'ipv4' : 'ipv6');
    verdicts.set(address, isAllowed);
    return isAllowed;
  };
}
