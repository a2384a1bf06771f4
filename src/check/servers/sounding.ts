/** What one address of one server says of a zone's apex, and over which transports. */
import { DnsproofError, networkError } from '../../base/errors.js';
import type { Question } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import { type ResourceRecord, readable } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import type { Contacts } from '../../transport/root/contacts.js';
import { type NameServer, serversIn, type Target } from '../../transport/root/delegation.js';
import { type Reply, readReply } from '../../transport/root/reply.js';
import { rdatasOf, readSoa } from '../rules/apex.js';
import { orFailure } from './directory.js';

/** Neither stands in for the other, as they do in a walk. */
export interface Transports {
  readonly udp: Contacts;
  readonly tcp: Contacts;
}

/** The sets beside the SOA and NS that all servers of a zone should agree on. */
export const COMPARED_TYPES = [TYPE.DNSKEY, TYPE.CDS, TYPE.CDNSKEY, TYPE.NSEC3PARAM];

export interface Sounding extends Target {
  /** Why each transport brought no SOA, if it brought none. */
  readonly udp: DnsproofError | undefined;
  readonly tcp: DnsproofError | undefined;
}

/** A server that serves the zone. */
export interface Serving extends Sounding {
  readonly serial: number;
  /** Empty where the query failed. */
  readonly servers: readonly NameServer[];
  /** Each set with its signatures, by type. One whose query failed is left out. */
  readonly sets: ReadonlyMap<number, readonly ResourceRecord[]>;
  ask(question: Question): Promise<Reply>;
}

export const isServing = (sounding: Sounding): sounding is Serving => 'serial' in sounding;

export async function sound(zone: Name, target: Target, transports: Transports): Promise<Sounding | Serving> {
  const askBy = async (contacts: Contacts, question: Question): Promise<Reply> =>
    readReply(zone, question, await contacts.ask(target.address, question));
  const askSoa = async (contacts: Contacts): Promise<{ answers: readonly ResourceRecord[]; serial: number }> => {
    const { answers } = await askBy(contacts, { name: zone, type: TYPE.SOA });
    const [soa] = readable(rdatasOf(answers, TYPE.SOA), readSoa);
    if (!soa) throw networkError('lame-server', 'is lame: it has no SOA for the zone');
    return { answers, serial: soa.serial };
  };
  const [udp, tcp] = await Promise.all([orFailure(askSoa(transports.udp)), orFailure(askSoa(transports.tcp))]);
  const failed = (result: unknown): DnsproofError | undefined => (result instanceof DnsproofError ? result : undefined);
  const sounding = { ...target, udp: failed(udp), tcp: failed(tcp) };
  const soa = sounding.udp ? tcp : udp;
  if (soa instanceof DnsproofError) return sounding;

  const contacts = sounding.udp ? transports.tcp : transports.udp;
  const ask = (question: Question): Promise<Reply> => askBy(contacts, question);
  const sets = new Map<number, readonly ResourceRecord[]>([[TYPE.SOA, soa.answers]]);
  const [ns] = await Promise.all([
    orFailure(contacts.ask(target.address, { name: zone, type: TYPE.NS })),
    ...COMPARED_TYPES.map((type) =>
      orFailure(ask({ name: zone, type }).then(({ answers }) => sets.set(type, answers))),
    ),
  ]);
  const records = ns instanceof DnsproofError ? [] : [...ns.answers, ...ns.additionals];
  const servers = serversIn(
    records.filter(({ name }) => name.isWithin(zone)),
    zone,
  );
  return { ...sounding, serial: soa.serial, servers, sets, ask };
}
