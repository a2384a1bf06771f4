import type { WithDispose } from '../../base/dispose.js';
import { type DnsproofError, inputError, networkError, usageError } from '../../base/errors.js';
import { FLAG, formatQuestion, type Question, RCODE } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import { type ResourceRecord, readTarget } from '../../dns/record.js';
import { publicResolver, type Resolver } from '../../dns/resolver.js';
import { parseZone } from '../../dns/text/zone.js';
import { TYPE } from '../../dns/types.js';
import { type Find, respond } from '../respond.js';
import { createDenial, type Denial } from './denial.js';
import { type Node, signedSet, Zone } from './zone.js';

/**
 * A resolver that answers from zone files' contents, one zone each, with no network.
 *
 * @example
 * const source = createZoneResolver([await readFile('example.com.zone.signed')]);
 */
export function createZoneResolver(zones: readonly (string | Uint8Array)[]): Resolver {
  if (!Array.isArray(zones) || !zones.every((zone) => typeof zone === 'string' || zone instanceof Uint8Array)) {
    throw usageError('bad-argument', "`zones` must be a list of zone files' contents");
  }
  return resolverOverZones(zones.map((text) => new Zone([...parseZone(text)])));
}

/**
 * Answers from zones as a recursive resolver that validates nothing would. A name below a delegation whose zone
 * is not there gets the referral. A name that no zone covers is the error `no-zone`.
 */
export function resolverOverZones(zones: readonly Zone[]): WithDispose<Resolver> {
  const authorities = new Map<string, Authority>();
  for (const zone of zones) {
    if (authorities.has(zone.origin.key)) throw inputError('repeated-zone', `the zone ${zone.origin} is given twice`);
    authorities.set(zone.origin.key, new Authority(zone));
  }

  /** The deepest zone that holds the name. A DS set is the parent's (RFC 4035 section 3.1.4.1). */
  function authorityFor({ name, type }: Question): Authority | undefined {
    for (let count = name.labelCount - Number(type === TYPE.DS); count >= 0; count--) {
      const authority = authorities.get(name.ancestor(count).key);
      if (authority) return authority;
    }
    return name.labelCount === 0 ? authorities.get(name.key) : undefined;
  }

  const find: Find = (question, hops) => {
    const step = authorityFor(question)?.answer(question);
    if (!step && hops === 0) throw noZone(question);
    return step;
  };

  return publicResolver<Resolver>({
    label: 'the set of zone files',
    firstHand: true,
    query: (message) => respond(message, find, FLAG.AA),
    async close() {},
  });
}

function noZone(question: Question): DnsproofError {
  const isKey = question.type === TYPE.DS || question.type === TYPE.DNSKEY;
  const advice = `add its zone${isKey ? ", or make a given zone's own key the anchor" : ''}`;
  return networkError('no-zone', `no zone file holds ${formatQuestion(question)}; ${advice}`);
}

/** What one zone says to a question. */
interface Answer {
  readonly rcode?: number;
  readonly answers?: readonly ResourceRecord[];
  readonly authorities?: readonly ResourceRecord[];
  /** The name that an alias leads to. */
  readonly next?: Name;
}

/** Answers for one zone as its name server would (RFC 1034 section 4.3.2, RFC 4035 section 3.1). */
class Authority {
  readonly zone: Zone;
  #cachedDenial: Denial | undefined;

  constructor(zone: Zone) {
    this.zone = zone;
  }

  get #denial(): Denial {
    this.#cachedDenial ??= createDenial(this.zone);
    return this.#cachedDenial;
  }

  /** `name` must lie within the zone. */
  answer({ name, type }: Question): Answer {
    const { origin, nodes } = this.zone;
    for (let count = origin.labelCount; ; count++) {
      const here = name.ancestor(count);
      const node = nodes.get(here.key);
      if (!node) return this.#fromWildcard(name, type, here.parent());
      const arrived = count === name.labelCount;
      const isCut = count > origin.labelCount && node.some((record) => record.type === TYPE.NS);
      if (isCut && !(arrived && type === TYPE.DS)) return this.#referral(here, node);
      if (arrived) return select(node, type) ?? this.#negative(RCODE.NOERROR, this.#denial.noData(name));
      const dname = signedSet(node, TYPE.DNAME);
      if (dname.length > 0) return redirect(name, type, dname);
    }
  }

  /** RFC 4592 section 3.3 */
  #fromWildcard(name: Name, type: number, encloser: Name): Answer {
    const wildcard = this.zone.nodes.get(encloser.child('*').key);
    const found = wildcard && select(wildcard, type);
    if (!found) return this.#negative(wildcard ? RCODE.NOERROR : RCODE.NXDOMAIN, this.#denial.noName(name, encloser));
    const answers = found.answers?.map((record) => ({ ...record, name }));
    return { ...found, answers, authorities: this.#denial.noCloserName(name, encloser) };
  }

  #referral(cut: Name, node: Node): Answer {
    const ds = signedSet(node, TYPE.DS);
    return { authorities: [...signedSet(node, TYPE.NS), ...(ds.length > 0 ? ds : this.#denial.noData(cut))] };
  }

  /**
   * Makes a negative answer, which may be cached for no longer than the SOA's last field (RFC 2308 section 3, RFC
   * 9077).
   */
  #negative(rcode: number, denial: readonly ResourceRecord[]): Answer {
    const soa = signedSet(this.zone.apex, TYPE.SOA);
    const { rdata, ttl } = soa[0]!;
    const minimum = rdata.subarray(-4).reduce((value, byte) => value * 256 + byte, 0);
    return { rcode, authorities: [...soa.map((record) => ({ ...record, ttl: Math.min(ttl, minimum) })), ...denial] };
  }
}

/** The records of that type at a node, or else its CNAME. */
function select(node: Node, type: number): Answer | undefined {
  const answers = type === TYPE.ANY ? node : signedSet(node, type);
  if (answers.length > 0) return { answers };
  const cname = signedSet(node, TYPE.CNAME);
  return cname[0] && { answers: cname, next: readTarget(cname[0].rdata) };
}

/** RFC 6672 section 3.2 */
function redirect(name: Name, type: number, dname: readonly ResourceRecord[]): Answer {
  const record = dname[0]!;
  const next = name.rebase(record.name, readTarget(record.rdata));
  if (!next) return { rcode: RCODE.YXDOMAIN, answers: dname };
  const answers = [...dname, { ...record, name, type: TYPE.CNAME, rdata: next.wire }];
  return type === TYPE.CNAME ? { answers } : { answers, next };
}
