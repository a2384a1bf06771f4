/** Plain look-ups, with no DNSSEC. */

import { toLatin1 } from '../../../base/bytes.js';
import { inputError } from '../../../base/errors.js';
import { formatIpv4, formatIpv6 } from '../../../dns/address.js';
import { followAliases } from '../../../dns/aliases.js';
import { exchange, requireAnswer } from '../../../dns/exchange.js';
import type { Question } from '../../../dns/message.js';
import type { Name } from '../../../dns/name.js';
import { type ResourceRecord, readSrv } from '../../../dns/record.js';
import type { Resolver } from '../../../dns/resolver.js';
import { TYPE } from '../../../dns/types.js';
import { IPV4 } from '../conditions.js';
import { parseNodeId } from '../node-id.js';
import type { Request } from './request.js';
import { checkTarget } from './scope.js';

export interface Found {
  /** Where any aliases end. */
  readonly name: Name;
  /** The records there of the type asked. */
  readonly answers: readonly ResourceRecord[];
  readonly additionals: readonly ResourceRecord[];
}

/** An SRV record whose target is a virtual hostname. */
export interface Service {
  readonly hex: string;
  readonly label: string;
  readonly target: Name;
  readonly port: number;
}

export const addressType = (family: number): number => (family === IPV4 ? TYPE.A : TYPE.AAAA);

export async function lookUp(resolver: Resolver, question: Question, signal?: AbortSignal): Promise<Found> {
  const { message: reply } = await exchange(resolver, question, { dnssec: false, signal });
  requireAnswer(resolver, question, reply);
  return { ...followAliases(reply.answers, question), additionals: reply.additionals };
}

/** The distinct addresses in A or AAAA records. */
export function hostsIn(records: readonly ResourceRecord[]): string[] {
  const hosts = records.flatMap(({ type, rdata }) => {
    if (type === TYPE.A) return rdata.length === 4 ? formatIpv4(rdata) : [];
    return rdata.length === 16 ? formatIpv6(rdata) : [];
  });
  return [...new Set(hosts)];
}

/** Reads an SRV record (RFC 2782). It throws unless that leads to a node of the seed that was asked. */
export function readService({ rdata }: ResourceRecord, request: Request): Service {
  // Priority and weight mean nothing in a random sample.
  const { port, target } = readSrv(rdata);
  if (port === 0) throw inputError('bad-record', 'its port is 0');
  const id = parseNodeId(toLatin1(target.labels()[0] ?? new Uint8Array()));
  checkTarget(target, request);
  return { ...id, target, port };
}
