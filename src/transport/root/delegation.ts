/** Who serves a zone, as NS records and their glue tell it. */
import { attempt } from '../../base/errors.js';
import { formatIpv4, formatIpv6 } from '../../dns/address.js';
import { recordsAt } from '../../dns/aliases.js';
import { Name } from '../../dns/name.js';
import { type ResourceRecord, readTarget } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';

/** A name server, with those of its addresses that are known. */
export interface NameServer {
  readonly name: Name;
  readonly addresses: readonly string[];
}

export interface Delegation {
  readonly zone: Name;
  readonly servers: readonly NameServer[];
}

/** One address of one server. */
export interface Target {
  readonly name: Name;
  readonly address: string;
}

export const ADDRESS_TYPES = [TYPE.A, TYPE.AAAA] as const;

/** These limits bound the work that one reply can cause. The root and the largest top-level domains have 13 servers. */
export const MAX_SERVERS = 26;
const MAX_ADDRESSES = 8;

/** The servers that the NS records at `zone` name. A malformed NS record is skipped. */
export function serversIn(records: readonly ResourceRecord[], zone: Name): NameServer[] {
  const targets = recordsAt(records, zone, TYPE.NS).map(({ rdata }) => attempt(() => readTarget(rdata).canonical()));
  const names = new Map(targets.filter((name) => name instanceof Name).map((name) => [name.key, name]));
  return [...names.values()].slice(0, MAX_SERVERS).map((name) => ({ name, addresses: addressesIn(records, name) }));
}

export function addressesIn(records: readonly ResourceRecord[], name: Name): string[] {
  const read = (type: number, length: number, format: (rdata: Uint8Array) => string): string[] => {
    const whole = recordsAt(records, name, type).filter(({ rdata }) => rdata.length === length);
    return [...new Set(whole.map(({ rdata }) => format(rdata)))].slice(0, MAX_ADDRESSES);
  };
  return [...read(TYPE.A, 4, formatIpv4), ...read(TYPE.AAAA, 16, formatIpv6)];
}

export const isIpv6 = (address: string): boolean => address.includes(':');

/** Lists every address of the servers, IPv4 first, since IPv6 is more often routed to nowhere. */
export function targetsOf(servers: readonly NameServer[]): Target[] {
  const targets = servers.flatMap(({ name, addresses }) => addresses.map((address) => ({ name, address })));
  return targets.sort((a, b) => Number(isIpv6(a.address)) - Number(isIpv6(b.address)));
}

/** Names a server in a message, as `ns1.example.com. (192.0.2.1)`. */
export function formatTarget({ name, address }: Target): string {
  return `${name} (${address})`;
}
