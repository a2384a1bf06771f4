/** Finds a domain's XMPP servers (RFC 6120 section 3.2, XEP-0368). */

import { isIP } from 'node:net';
import { type HostPort, isLocalhost, parseHostPort } from '../../../base/address.js';
import { attempt, DnsproofError, networkError } from '../../../base/errors.js';
import { formatIpv4, formatIpv6 } from '../../../dns/address.js';
import { decodeMessage, encodeQuery } from '../../../dns/message.js';
import { Name } from '../../../dns/name.js';
import { readSrv } from '../../../dns/record.js';
import type { Resolver } from '../../../dns/resolver.js';
import { TYPE } from '../../../dns/types.js';

/** `either` tries STARTTLS, and then direct TLS if the port does not speak XML. */
type TlsMode = 'starttls' | 'direct' | 'either';

export interface Endpoint extends HostPort {
  readonly tls: TlsMode;
}

interface Service extends Endpoint {
  readonly priority: number;
  readonly weight: number;
}

const STARTTLS_PORT = 5222;
const DIRECT_PORT = 5223;
const MAX_ENDPOINTS = 8;
const MAX_ADDRESSES = 2;

/** Reads `HOST[:PORT]`, or either way of starting TLS by name: `starttls://…`, `tls://…`. */
export function parseEndpoint(text: string): Endpoint {
  const [, scheme = '', rest = text] = /^\s*(starttls|xmpp|tls|xmpps):\/\/(.*?)\/?\s*$/i.exec(text) ?? [];
  if (/^(tls|xmpps)$/i.test(scheme)) return { ...parseHostPort(rest, DIRECT_PORT), tls: 'direct' };
  return { ...parseHostPort(rest, STARTTLS_PORT), tls: scheme ? 'starttls' : 'either' };
}

/** Whether DNS may be asked about this host at all. It must never hear of an onion service (RFC 7686 section 2). */
export function isInDns(host: string): boolean {
  return !isIP(host) && !isLocalhost(host) && !/\.onion$/i.test(host);
}

/** The servers to try, in order. The records need no proof, since each server must hold a certificate for `domain`. */
export async function findEndpoints(domain: string, resolver: Resolver | undefined): Promise<Endpoint[]> {
  const lookUp = async (service: string, tls: TlsMode): Promise<Service[]> => {
    const found = resolver ? await ask(resolver, `${service}._tcp.${domain}`, TYPE.SRV).catch(noRecords) : [];
    return found.flatMap((rdata) => readService(rdata, tls) ?? []);
  };
  const services = (await Promise.all([lookUp('_xmpps-client', 'direct'), lookUp('_xmpp-client', 'starttls')])).flat();
  if (services.length === 0) return [{ host: domain, port: STARTTLS_PORT, tls: 'starttls' }];
  // A target of "." says that there is no such service (RFC 2782).
  const usable = services.filter(({ host }) => host !== '');
  if (usable.length === 0) throw networkError('xmpp-no-service', `${domain} says in DNS that it has no XMPP service`);
  return inOrder(usable).slice(0, MAX_ENDPOINTS);
}

/** A host's first few addresses of each family. */
export async function findAddresses(host: string, resolver: Resolver): Promise<string[]> {
  const [ipv4, ipv6] = await Promise.all([
    ask(resolver, host, TYPE.A),
    ask(resolver, host, TYPE.AAAA).catch(noRecords),
  ]);
  const first = (all: Uint8Array[], size: number): Uint8Array[] =>
    all.filter(({ length }) => length === size).slice(0, MAX_ADDRESSES);
  const addresses = [...first(ipv4, 4).map(formatIpv4), ...first(ipv6, 16).map(formatIpv6)];
  if (addresses.length > 0) return addresses;
  throw networkError('host-not-found', `${resolver.label} has no address for the XMPP server ${host}`);
}

async function ask(resolver: Resolver, name: string, type: number): Promise<Uint8Array[]> {
  const reply = await resolver.query(encodeQuery({ name: Name.fromText(name), type }, { dnssec: false }));
  return decodeMessage(reply).answers.flatMap((record) => (record.type === type ? [record.rdata] : []));
}

function noRecords(error: unknown): never[] {
  if (error instanceof DnsproofError) return [];
  throw error;
}

function readService(rdata: Uint8Array, tls: TlsMode): Service | undefined {
  const service = attempt(() => {
    const { target, ...rest } = readSrv(rdata);
    const host = target.canonical().toString().slice(0, -1);
    return { ...rest, tls, host: host && parseHostPort(host, rest.port).host };
  });
  return service instanceof DnsproofError ? undefined : service;
}

/** By priority, then at random by weight (RFC 2782): the first of exponential draws falls to each in proportion. */
function inOrder(services: readonly Service[]): Endpoint[] {
  return services
    .map((service) => ({ ...service, draw: -Math.log(1 - Math.random()) / (service.weight || 0.001) }))
    .sort((a, b) => a.priority - b.priority || a.draw - b.draw)
    .map(({ host, port, tls }) => ({ host, port, tls }));
}
