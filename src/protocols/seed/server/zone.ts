/** The part of a seed's zone that is not nodes: its SOA, its name servers and their addresses. */
import type { ErrorCode } from '../../../base/codes.js';
import { usageError } from '../../../base/errors.js';
import { quote } from '../../../base/text.js';
import { formatIpv4, formatIpv6, parseIpv4, parseIpv6 } from '../../../dns/address.js';
import { parseName } from '../../../dns/idna.js';
import type { Question } from '../../../dns/message.js';
import type { Name } from '../../../dns/name.js';
import { TYPE } from '../../../dns/types.js';
import { BITCOIN_REALM, checkRange } from '../conditions.js';
import { encodeAddress, encodeRecord, RecordStore, type Selection } from './records.js';

/** BOLT 10 allows no less. */
const MIN_TTL = 60;
/** RFC 2181 section 8. */
const MAX_TTL = 2 ** 31 - 1;
/** A name has 255 bytes, and a virtual hostname needs 63 of them. */
const MAX_ROOT_BYTES = 192;

/** What a seed says about itself. */
export interface ZoneOptions {
  /** The seed root domain. */
  readonly root: string;
  /** The names that the parent zone delegates to. The default is `ns` under the root. */
  readonly nameServers?: readonly string[] | undefined;
  /** This server's public IP addresses: the answer for name servers under the root, and for `soa` under it. */
  readonly publicAddresses?: readonly string[] | undefined;
  /** The realm byte of its nodes, and the only one that it answers for. The default is 0, Bitcoin. */
  readonly realm?: number | undefined;
  /** In seconds, from 60, which is the default. */
  readonly ttl?: number | undefined;
}

export class Zone {
  readonly root: Name;
  readonly realm: number;
  /** What follows the node id in a virtual hostname. A client asks for that name as it is, so it holds the realm. */
  readonly targetSuffix: string;
  readonly ttl: number;
  /** No server copies a zone of random samples, so its serial and timers are for form's sake. */
  readonly soa: { readonly owner: Name; readonly store: RecordStore; readonly place: number };
  readonly #store = new RecordStore();
  readonly #nameServers: readonly number[];
  readonly #ownNames: readonly Name[];
  readonly #ipv4: readonly number[];
  readonly #ipv6: readonly number[];

  constructor({ root, realm, nameServers = [], publicAddresses = [], ttl = MIN_TTL }: ZoneOptions) {
    this.root = parseHostName(root, 'bad-root');
    this.realm = checkRange('realm', realm, 0, 0xff) ?? BITCOIN_REALM;
    this.targetSuffix = `${this.realm === BITCOIN_REALM ? '' : `r${this.realm}.`}${this.root}`;
    if (this.targetSuffix.length + 1 > MAX_ROOT_BYTES) {
      throw usageError('bad-root', `${quote(root)} is too long to take a node id in front`);
    }
    if (!Number.isInteger(ttl) || ttl < MIN_TTL || ttl > MAX_TTL) {
      throw usageError('bad-ttl', `the TTL must be from ${MIN_TTL} seconds, as BOLT 10 requires, to ${MAX_TTL}`);
    }
    if (!Array.isArray(nameServers) || !Array.isArray(publicAddresses)) {
      throw usageError('bad-argument', 'nameServers and publicAddresses must be arrays');
    }
    this.ttl = ttl;

    const servers = nameServers.map((name) => parseHostName(name, 'bad-name-server'));
    if (servers.length === 0) servers.push(this.root.child('ns'));
    if (servers.some((name) => name.equals(this.root))) {
      throw usageError('bad-name-server', 'the root cannot be its own name server, since its addresses are nodes');
    }
    const store = this.#store;
    const names = [...new Set(servers.map(String))];
    this.#nameServers = names.map((data) => store.add(encodeRecord({ type: 'NS', ttl, data })));
    const timers = { serial: 1, refresh: 7200, retry: 3600, expire: 1_209_600, minimum: ttl };
    const data = { mname: names[0]!, rname: `hostmaster.${this.root}`, ...timers };
    this.soa = { owner: this.root, store, place: store.add(encodeRecord({ type: 'SOA', ttl, data })) };

    // LND finds a seed's own server at "soa" when its resolver drops the large SRV reply.
    this.#ownNames = [this.root.child('soa'), ...servers.filter((name) => name.isBelow(this.root))];
    const hosts = [...new Set(publicAddresses.map(parseIp))];
    const add = (host: string): number => store.add(encodeAddress(host, ttl));
    this.#ipv4 = hosts.filter((host) => !host.includes(':')).map(add);
    this.#ipv6 = hosts.filter((host) => host.includes(':')).map(add);
    store.seal();
  }

  /** The answer, or undefined where the question is about nodes. */
  select({ name, type }: Question): Selection | undefined {
    let places: readonly number[] | undefined;
    if (name.labelCount === this.root.labelCount) {
      places = type === TYPE.SOA ? [this.soa.place] : type === TYPE.NS ? this.#nameServers : undefined;
    } else if (this.#ownNames.some((own) => own.equals(name))) {
      places = type === TYPE.A ? this.#ipv4 : type === TYPE.AAAA ? this.#ipv6 : [];
    }
    return places && { store: this.#store, places };
  }
}

function parseHostName(text: string, code: ErrorCode): Name {
  const name = parseName(text);
  if (/^(?:[\w-]+\.)+$/.test(name.toString()) && !parseIpv4(text.trim())) return name;
  throw usageError(code, `${quote(text)} is not a host name of letters, digits and hyphens`);
}

function parseIp(text: string): string {
  const bytes = typeof text === 'string' && (parseIpv4(text.trim()) ?? parseIpv6(text.trim()));
  if (!bytes) throw usageError('bad-address', `${quote(String(text))} is not an IP address`);
  return bytes.length === 4 ? formatIpv4(bytes) : formatIpv6(bytes);
}
