import { type Question, RCODE } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import { type ResourceRecord, readTarget } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import { createDenial, type Denial } from './denial.js';
import { type Node, signedSet, type Zone } from './zone.js';

/** What one zone says to a question. */
export interface Answer {
  readonly rcode?: number;
  readonly answers?: readonly ResourceRecord[];
  readonly authorities?: readonly ResourceRecord[];
  /** The name that an alias leads to. */
  readonly next?: Name;
}

/** Answers for one zone as its name server would (RFC 1034 section 4.3.2, RFC 4035 section 3.1). */
export class Authority {
  readonly zone: Zone;
  #sorted: Denial | undefined;

  constructor(zone: Zone) {
    this.zone = zone;
  }

  get #denial(): Denial {
    this.#sorted ??= createDenial(this.zone);
    return this.#sorted;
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

  /** It may be cached for no longer than the SOA's last field (RFC 2308 section 3, RFC 9077). */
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
