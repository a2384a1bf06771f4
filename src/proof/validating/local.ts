/** The names that a resolver answers by itself, and never asks anyone about. */
import { concatBytes } from '../../base/bytes.js';
import { Writer } from '../../base/writer.js';
import { parseIpv4, parseIpv6, reverseName } from '../../dns/address.js';
import { type Message, type Question, RCODE } from '../../dns/message.js';
import { Name } from '../../dns/name.js';
import type { ResourceRecord } from '../../dns/record.js';
import { CLASS_IN, TYPE } from '../../dns/types.js';

/** RFC 6303 section 3 */
const TTL = 10_800;

const range = (from: number, to: number): number[] => Array.from({ length: to - from + 1 }, (_, i) => from + i);

/** The zones' names, as text. `test.` is not among them, since labs and resolvers serve it (RFC 6761 section 6.2). */
export function localZones(): string[] {
  // RFC 6303 section 4, and RFC 7793 for carrier-grade NAT.
  const ipv4 = [
    ...['0', '10', '127', '254.169', '168.192', '2.0.192', '100.51.198', '113.0.203', '255.255.255.255'],
    ...range(16, 31).map((octet) => `${octet}.172`),
    ...range(64, 127).map((octet) => `${octet}.100`),
  ];
  const ipv6 = ['d.f', '8.e.f', '9.e.f', 'a.e.f', 'b.e.f', '8.b.d.0.1.0.0.2'];
  return [
    // RFC 6761 sections 6.3 and 6.4, RFC 7686, RFC 8375
    ...['localhost', 'invalid', 'onion', 'home.arpa'],
    ...ipv4.map((prefix) => `${prefix}.in-addr.arpa`),
    ...ipv6.map((prefix) => `${prefix}.ip6.arpa`),
    ...[reverseName('::')!, reverseName('::1')!],
  ];
}

/** The answer for a name in one of the local zones. */
export function answerLocally(
  { name, type }: Question,
  zone: Name,
): Pick<Message, 'rcode' | 'answers' | 'authorities'> {
  const record = (owner: Name, recordType: number, rdata: Uint8Array): ResourceRecord => ({
    name: owner,
    type: recordType,
    class: CLASS_IN,
    ttl: TTL,
    rdata,
  });
  const timers = new Writer().u32(1).u32(3600).u32(1200).u32(604_800).u32(TTL).finish();
  const soa = record(zone, TYPE.SOA, concatBytes([zone.wire, Name.fromText('nobody.invalid').wire, timers]));
  const localhost = Name.fromText('localhost');
  const loopbacks = ['127.0.0.1', '::1'].map((address) => Name.fromText(reverseName(address)!));
  // Not even the names `invalid` and `onion` themselves exist.
  const hasApex = zone.labelCount > 1 || zone.equals(localhost);

  const records = hasApex && name.equals(zone) ? [soa, record(zone, TYPE.NS, zone.wire)] : [];
  if (zone.equals(localhost))
    records.push(record(name, TYPE.A, parseIpv4('127.0.0.1')!), record(name, TYPE.AAAA, parseIpv6('::1')!));
  if (loopbacks.some((one) => one.equals(name))) records.push(record(name, TYPE.PTR, localhost.wire));
  const answers = records.filter((one) => one.type === type || type === TYPE.ANY);
  const exists = records.length > 0 || loopbacks.some((one) => one.isBelow(name));
  return { rcode: exists ? RCODE.NOERROR : RCODE.NXDOMAIN, answers, authorities: answers.length > 0 ? [] : [soa] };
}
