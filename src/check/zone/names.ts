/** The rules that look from one name of a zone to another: at the targets of records, and at wildcards above a name. */
import { attempt, DnsproofError } from '../../base/errors.js';
import { Reader } from '../../base/reader.js';
import { MAX_ALIAS_HOPS } from '../../dns/aliases.js';
import { Name } from '../../dns/name.js';
import { withOneOrigin, withOriginAdded } from '../../dns/publish.js';
import type { ZoneRecord } from '../../dns/text/zone.js';
import { TYPE } from '../../dns/types.js';
import { type Draft, draft } from '../findings.js';
import { concernsPayments } from '../payments.js';
import { checkServerAddress, type Host } from '../rules/delegation.js';
import { about } from './structure.js';
import type { Node, ZoneTree } from './tree.js';

/** For each type that points to another name, the offset of that name in its RDATA. */
const TARGET_OFFSETS = new Map<number, number>([
  ...[TYPE.NS, TYPE.CNAME, TYPE.DNAME, TYPE.PTR, TYPE.SOA].map((type) => [type, 0] as const),
  ...[TYPE.MX, TYPE.KX, TYPE.AFSDB, TYPE.SVCB, TYPE.HTTPS].map((type) => [type, 2] as const),
  [TYPE.SRV, 6],
]);
const UNDERSCORE = 0x5f;

/** `visit` must be called with each of the zone's names in canonical order. */
export class NameRules {
  readonly #zone: ZoneTree;
  readonly #origin: Name;
  /** The origin appended to itself, as happens to a full name that lacks its final dot. The root has no such name. */
  readonly #doubled: Name | undefined;
  #lastShadowed: Name | undefined;

  constructor(zone: ZoneTree) {
    this.#zone = zone;
    this.#origin = zone.apex.name;
    this.#doubled = this.#origin.labelCount > 0 ? withOriginAdded(this.#origin, this.#origin) : undefined;
  }

  *visit(node: Node): Generator<Draft> {
    if (node.role === 'occluded' || node.role === 'outside') return;
    for (const record of node.records) {
      const target = targetOf(record);
      if (target?.isWithin(this.#origin)) yield* this.#checkTarget(node, record, target);
    }
    // Under a top-level domain, a name such as com.com is registered like any other.
    if (this.#origin.labelCount > 1 && this.#isDoubled(node.name)) yield* this.#reportDoubledOwner(node);
    if (node.name.wire.includes(UNDERSCORE)) yield* this.#checkShadow(node);
  }

  *#checkTarget(node: Node, record: ZoneRecord, target: Name): Generator<Draft> {
    const host = record.type === TYPE.NS && this.#findHost(target, node);
    if (host) yield* checkServerAddress(record, this.#origin, target, host);
    if (
      (record.type === TYPE.CNAME || record.type === TYPE.DNAME) &&
      node.role === 'own' &&
      this.#loops(node, target)
    ) {
      const cause = `leads to ${target}, from where the aliases go round in a circle or on for over ${MAX_ALIAS_HOPS} hops`;
      yield about(record, 'alias-loop', `${cause}, so resolvers fail the name`);
    }
    if (!this.#isDoubled(target)) return;
    const { closest } = this.#zone.lookUp(target);
    if (closest.role !== 'own' || closest.name.equals(target)) return;
    const meant = withOneOrigin(target, this.#origin);
    yield about(
      record,
      'doubled-origin',
      `points to ${target}, which has the origin twice; write ${meant} with its final dot`,
    );
  }

  #isDoubled(name: Name): boolean {
    return this.#doubled !== undefined && name.isWithin(this.#doubled);
  }

  /** The rules on payment and DNSLink records report this slip in their own names. */
  *#reportDoubledOwner(node: Node): Generator<Draft> {
    if (node.records.some(concernsPayments)) return;
    const cause = `has the origin twice in its name; write ${withOneOrigin(node.name, this.#origin)} with its final dot`;
    yield about(node.first(node.types[0] ?? TYPE.RRSIG)!, 'doubled-origin', cause);
  }

  /** Returns undefined for a server under another delegation, since that child zone gives its address. */
  #findHost(server: Name, referrer: Node): Host | undefined {
    const { source, closest } = this.#zone.lookUp(server);
    const cut = closest.occludedBy ?? closest;
    if (cut.role === 'delegation' && cut.id !== referrer.id) return undefined;
    if (source?.first(TYPE.CNAME) || (cut.first(TYPE.DNAME) && server.isBelow(cut.name))) return 'alias';
    return source?.first(TYPE.A) || source?.first(TYPE.AAAA) ? 'address' : 'nothing';
  }

  /** Whether an alias leads on to others within the zone for longer than a resolver follows them. */
  #loops(alias: Node, target: Name): boolean {
    if (alias.first(TYPE.DNAME) && target.isWithin(alias.name)) return true;
    let name: Name | undefined = target;
    for (let hops = 1; name?.isWithin(this.#origin); hops++) {
      if (hops > MAX_ALIAS_HOPS) return true;
      name = this.#followAlias(name);
    }
    return false;
  }

  /** The name to which a CNAME, a wildcard's CNAME or a DNAME in the zone sends a query for `name`, if any does. */
  #followAlias(name: Name): Name | undefined {
    const { source, closest } = this.#zone.lookUp(name);
    const cut = closest.occludedBy ?? closest;
    if (cut.role !== 'own') return undefined;
    const dname = name.isBelow(cut.name) ? cut.first(TYPE.DNAME) : undefined;
    const record = dname ?? source?.first(TYPE.CNAME);
    const target = record && targetOf(record);
    return dname && target ? name.rebase(cut.name, target) : target;
  }

  /**
   * A record such as `_443._tcp.www TLSA` makes `www` exist as an empty non-terminal, so a wildcard stops answering for
   * it (RFC 4592 section 2.2.2). Nobody adds such a record in order to take the host itself away.
   */
  *#checkShadow(node: Node): Generator<Draft> {
    const { name } = node;
    let depth = this.#origin.labelCount;
    while (depth < name.labelCount && name.ancestor(depth + 1).wire[1] !== UNDERSCORE) depth++;
    const host = name.ancestor(depth);
    if (depth === name.labelCount || this.#lastShadowed?.equals(host)) return;
    for (let above = host; !this.#zone.find(above); above = above.parent()) {
      const wildcard = this.#zone.find(above.parent().child('*'));
      if (!wildcard) continue;
      this.#lastShadowed = host;
      const message = `${name} makes ${host} exist with no records, so ${wildcard.name} does not answer for it; give it records of its own`;
      const record = node.first(node.types[0] ?? TYPE.RRSIG)!;
      return yield draft('wildcard-shadowed', { name: host, type: wildcard.types[0] ?? TYPE.A }, message, record);
    }
  }
}

function targetOf({ type, rdata }: ZoneRecord): Name | undefined {
  const offset = TARGET_OFFSETS.get(type);
  if (offset === undefined) return undefined;
  const target = attempt(() => Name.read(new Reader(rdata, 'a record', offset)));
  return target instanceof DnsproofError ? undefined : target;
}
