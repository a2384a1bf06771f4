/**
 * Validates one whole DNS reply: each alias step, the answer or the denial with its SOA, and the rcode (RFC 4035 section
 * 3.2). The verifier judges every set. This file only decides which records belong, and for how long.
 */
import { equalBytes } from '../../base/bytes.js';
import { attempt, DnsproofError } from '../../base/errors.js';
import { recordsAt } from '../../dns/aliases.js';
import { readNsec, readNsec3, readRrsig, serialTime } from '../../dns/dnssec.js';
import { formatQuestion, type Message, type Question, RCODE, rcodeName, zoneSearchStart } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import { type ResourceRecord, readTarget, setTypeOf } from '../../dns/record.js';
import { CLASS_IN, isDenialType, isKeyType, TYPE } from '../../dns/types.js';
import { aliasTarget, checkAliasChain } from '../answer.js';
import { bogus, Failure, type Link, type Outcome } from '../outcome.js';
import type { RRset } from '../rrset.js';
import { StepVerifier, type Trust } from './steps.js';

/** RFC 8767 section 4 allows a week. A day is what most resolvers keep to. */
const MAX_TTL = 86_400;
/** RFC 2308 section 5 */
const MAX_NEGATIVE_TTL = 3600;
/** Unsigned sets spend no budget, so these bound the work. An answer to ANY may leave sets out (RFC 8482 section 4.1). */
const MAX_SETS_FOR_ANY = 64;
/** An honest reply has three NSEC3 records at most for each of its 17 names. */
const MAX_UNPROVEN_DENIALS = 64;

/** What a server said. A proof has no rcode, so only a proven one comes of it. */
export type Claims = Pick<Message, 'answers' | 'authorities'> & { readonly rcode: number | undefined };

/** Which names are validated, and which the reply may speak for. */
export interface ReplyScope {
  /** Whether a name is taken as it comes, as under a negative trust anchor (RFC 7646). */
  readonly isExempt?: ((name: Name) => boolean) | undefined;
  /** Whether the reply's source is the one to ask a question. An alias that leads elsewhere leaves the reply open. */
  readonly isInScope?: ((question: Question) => boolean) | undefined;
}

/** What the verifier found for one name on the way. */
export interface Step {
  readonly question: Question;
  readonly outcome: Outcome;
}

export interface ValidatedReply {
  /** `secure` covers proven absence too. With `insecure`, some part is unsigned or exempt, and no part is bogus. */
  readonly status: 'secure' | 'insecure' | 'bogus';
  /** SERVFAIL for `bogus`. For compact denial it is NOERROR, as RFC 9824 has it for clients that validate. */
  readonly rcode: number;
  /** Whether that NOERROR stands for a name that does not exist. */
  readonly isCompactDenial: boolean;
  /** The records that belong, with their signatures and the TTLs that may be passed on. There are none for `bogus`. */
  readonly answers: readonly ResourceRecord[];
  readonly authorities: readonly ResourceRecord[];
  /** In order. For `bogus`, the last one says why. */
  readonly steps: readonly Step[];
  /** The question that the reply leaves open, as after an alias into another server's zone. */
  readonly next: Question | undefined;
}

/** `support` holds the DS and DNSKEY sets of the zones, and the NSEC or NSEC3 records that show their unsigned cuts. */
export function validateReply(
  question: Question,
  claims: Claims,
  support: readonly ResourceRecord[],
  options: Trust & ReplyScope,
): ValidatedReply {
  return new Validation(question, claims, support, options).run();
}

/** The step at which a reply is bogus, if it is. */
export function brokenStep({ steps }: ValidatedReply): (Step & { outcome: { status: 'bogus' } }) | undefined {
  return steps.find((step): step is Step & { outcome: { status: 'bogus' } } => step.outcome.status === 'bogus');
}

/** How a reply ends. By default that is with NOERROR, and with no question open. */
type Ending = Partial<Pick<ValidatedReply, 'rcode' | 'next' | 'isCompactDenial'>>;

/** One pass over a reply, which collects the records that belong as it judges each name. */
class Validation {
  readonly #question: Question;
  readonly #claims: Claims;
  readonly #options: Trust & ReplyScope;
  /** The records of the reply that could belong. */
  readonly #own: readonly ResourceRecord[];
  readonly #verifier: StepVerifier;
  readonly #steps: Step[] = [];
  readonly #answers: ResourceRecord[] = [];
  readonly #authorities: ResourceRecord[] = [];
  #status: ValidatedReply['status'] = 'secure';
  /** No record outlives a signature that the reply rests on. */
  #maxTtl = MAX_TTL;
  #negativeTtl = MAX_TTL;

  constructor(question: Question, claims: Claims, support: readonly ResourceRecord[], options: Trust & ReplyScope) {
    const belongs = (type: number): boolean => !isKeyType(type) || type === question.type || question.type === TYPE.ANY;
    const denies = (type: number): boolean => type === TYPE.SOA || isDenialType(type);
    this.#question = question;
    this.#claims = claims;
    this.#options = options;
    this.#own = claims.answers
      .filter((record) => record.class === CLASS_IN && belongs(setTypeOf(record)))
      .concat(claims.authorities.filter((record) => record.class === CLASS_IN && denies(setTypeOf(record))));
    this.#verifier = new StepVerifier(this.#own, support, options);
  }

  run(): ValidatedReply {
    const { rcode = RCODE.NOERROR, next, isCompactDenial = false } = this.#follow();
    const status = this.#status;
    const passOn = (records: ResourceRecord[], most: number): ResourceRecord[] =>
      status === 'bogus' ? [] : records.map((record) => (record.ttl > most ? { ...record, ttl: most } : record));
    return {
      status,
      rcode: status === 'bogus' ? RCODE.SERVFAIL : rcode,
      isCompactDenial,
      answers: passOn(this.#answers, this.#maxTtl),
      authorities: passOn(this.#authorities, Math.min(this.#maxTtl, this.#negativeTtl)),
      steps: this.#steps,
      next,
    };
  }

  /** Goes from alias to alias. An unsigned one excuses nothing that comes after it. */
  #follow(): Ending {
    const { type } = this.#question;
    const names: Name[] = [];
    for (let { name } = this.#question; ; ) {
      const question = { name, type };
      if (names.push(name) > 1 && !this.#speaksOf(question)) return { next: question };
      const found = this.#answer(question);
      if (!('rdatas' in found)) return found;
      const to = aliasTarget(name, found);
      if (to instanceof Failure) return isTooLong(found) ? { rcode: RCODE.YXDOMAIN } : this.#fail(question, to);
      if (found.type === TYPE.DNAME) {
        const { ttl } = recordsAt(this.#answers, found.name, TYPE.DNAME)[0]!;
        this.#answers.push({ name, type: TYPE.CNAME, class: CLASS_IN, ttl, rdata: to.wire });
      }
      if (type === TYPE.CNAME || type === TYPE.ANY) return {};
      const failure = checkAliasChain(names, to, found);
      if (failure) return this.#fail(question, failure);
      name = to;
    }
  }

  /** Whether the reply says anything of an alias's target. A zone's own server stops where its zones end. */
  #speaksOf(question: Question): boolean {
    const { name, type } = question;
    if (this.#options.isInScope?.(question) === false) return false;
    const has = (wanted: number): boolean => recordsAt(this.#claims.answers, name, wanted).length > 0;
    return has(type) || has(TYPE.CNAME) || Boolean(this.#dnameAbove(name, () => true) ?? this.#soaAbove(question));
  }

  /** Takes in what the reply has for one name, and gives the alias to follow if there is one. */
  #answer(question: Question): RRset | Ending {
    const { name, type } = question;
    const here = this.#claims.answers.filter((record) => record.class === CLASS_IN && record.name.equals(name));
    const types = new Set(here.map((record) => record.type));
    if (type === TYPE.RRSIG && types.has(type) && !types.has(TYPE.CNAME))
      return this.#takeSignatures(recordsAt(here, name, type));
    if (type !== TYPE.ANY) return this.#step(question);
    // RFC 6840 section 4.2: whichever sets come, all must hold.
    types.delete(TYPE.RRSIG);
    if (types.has(TYPE.CNAME)) return this.#step({ name, type: TYPE.CNAME });
    for (const one of [...types].slice(0, MAX_SETS_FOR_ANY)) {
      const found = this.#step({ name, type: one });
      if ('rdatas' in found || this.#status === 'bogus') return found;
    }
    return types.size > 0 ? {} : this.#step(question);
  }

  /** Signatures are not signed (RFC 4035 section 2.2), so they are only passed on, each within its own times. */
  #takeSignatures(records: readonly ResourceRecord[]): Ending {
    const { now } = this.#options;
    this.#status = 'insecure';
    for (const record of records) {
      const signature = attempt(() => readRrsig(record.rdata));
      if (signature instanceof DnsproofError) continue;
      const ttl = Math.min(record.ttl | 0, signature.originalTtl | 0, serialTime(signature.expiration, now) - now);
      this.#answers.push({ ...record, ttl: Math.max(ttl, 0) });
    }
    return {};
  }

  /** Judges one name and type, takes in the records that the outcome rests on, and gives any alias to follow. */
  #step(question: Question): RRset | Ending {
    if (this.#options.isExempt?.(zoneSearchStart(question))) return this.#takeUnproven(question, undefined);
    const outcome = this.#note(question, this.#verifier.step(question));
    if (outcome.status === 'bogus') return {};
    if (outcome.status === 'insecure') return this.#takeUnproven(question, outcome);
    const answer = outcome.status === 'secure' ? outcome.answers[0] : undefined;
    const denials = outcome.links.filter((link) => link !== answer && isDenialType(link.set.type));
    for (const link of denials) this.#take(this.#authorities, link.set, link);
    if (!answer) return this.#deny(question, outcome, denials);
    const { set } = answer;
    if (!this.#take(this.#answers, set, answer)) return this.#contradict(question, outcome, 'has records');
    if (set.type !== question.type || !set.name.equals(question.name)) return set;
    // Some servers give the rcode of a CNAME's target even where the CNAME was asked for.
    const isDenied = (this.#claims.rcode ?? RCODE.NOERROR) !== RCODE.NOERROR && set.type !== TYPE.CNAME;
    return isDenied ? this.#contradict(question, outcome, 'has records') : {};
  }

  /** The rcode is not signed, so it is held to the denial that is. */
  #deny(question: Question, outcome: Outcome, denials: readonly Link[]): Ending {
    const zone = denials[0]!.signature.signer;
    const [soa] = this.#verifier.pool.find(zone, TYPE.SOA);
    if (soa) this.#takeSoa(soa, zone);
    // Servers that say NXDOMAIN for an empty non-terminal are common, and Unbound corrects them too.
    if (this.#status === 'bogus' || outcome.status === 'nodata') return {};
    if (denials.some(hasNxname)) return { isCompactDenial: true };
    // Behind an alias, some servers give the rcode of the first name and not of the last. Unbound takes those too.
    const isBehindAlias = !question.name.equals(this.#question.name);
    const agrees = isBehindAlias || (this.#claims.rcode ?? RCODE.NXDOMAIN) === RCODE.NXDOMAIN;
    return agrees ? { rcode: RCODE.NXDOMAIN } : this.#contradict(question, outcome, 'does not exist');
  }

  /**
   * Takes in what the reply claims for a name that is proven to be unsigned or, with no `outcome`, is exempt. Records of
   * the signed zone above an unsigned name must still hold.
   */
  #takeUnproven(question: Question, outcome: (Outcome & { status: 'insecure' }) | undefined): RRset | Ending {
    const { name, type } = question;
    const { pool } = this.#verifier;
    this.#status = 'insecure';
    const zone = outcome?.links.filter(({ set }) => set.type === TYPE.DNSKEY).pop()?.set.name;
    const isUnsigned = (owner: Name): boolean =>
      !outcome ||
      (outcome.cause.code === 'nsec3-iterations' ? owner.isBelow(zone!) : owner.isWithin(outcome.cause.name));

    // A validator behind us may know the zone's algorithm or have an anchor for it, and then needs its denial records.
    const denials = pool.groups.flatMap((group) => {
      const signature = isDenialType(group.type) && group.signatures.find(({ signer }) => name.isWithin(signer));
      return signature ? group.sets.map((set) => ({ set, signer: signature.signer })) : [];
    });
    for (const { set, signer } of denials.slice(0, MAX_UNPROVEN_DENIALS)) {
      if (set.type === type && set.name.equals(name)) continue;
      const proven = isUnsigned(signer) ? undefined : this.#verifier.prove(set, zone!);
      if (!proven) this.#take(this.#authorities, set);
      else if (proven.status === 'secure') this.#take(this.#authorities, set, proven.answers[0]);
    }

    const claimed = (wanted: number): RRset | undefined =>
      recordsAt(this.#claims.answers, name, wanted).length > 0 ? pool.find(name, wanted)[0] : undefined;
    const alias = this.#dnameAbove(name, outcome ? isUnsigned : this.#options.isExempt!) ?? claimed(TYPE.CNAME);
    const set = (type === TYPE.NSEC ? claimed(type) : undefined) ?? alias ?? claimed(type);
    if (set) {
      const wildcardLink = outcome?.links.find((link) => link.set.type === set.type && link.set.name.equals(set.name));
      this.#take(this.#answers, set, wildcardLink);
      return set === alias ? set : {};
    }
    if (this.#claims.rcode === undefined) return { next: question };
    const soa = this.#soaAbove(question);
    if (soa && isUnsigned(soa.name)) this.#takeSoa(soa, undefined);
    else if (soa && soa.signatures.length > 0 && soa.name.equals(zone!)) this.#takeSoa(soa, zone);
    return { rcode: this.#claims.rcode };
  }

  /** RFC 2308 section 5, RFC 9077: a denial lasts no longer than its SOA, or than the SOA's last field. */
  #takeSoa(soa: RRset, signer: Name | undefined): void {
    const proven = signer && this.#verifier.prove(soa, signer);
    if (proven && this.#note(soa, proven).status === 'bogus') return;
    this.#take(this.#authorities, soa, proven?.status === 'secure' ? proven.answers[0] : undefined);
    const { rdata, ttl } = recordsAt(this.#authorities, soa.name, TYPE.SOA)[0]!;
    const minimum = rdata.slice(-4).reduce((sum, byte) => (sum << 8) | byte, 0);
    this.#negativeTtl = Math.max(0, Math.min(ttl, minimum, MAX_NEGATIVE_TTL));
  }

  /** Adds a set and its signatures to a section, once. It gives false if the reply itself does not hold the set. */
  #take(section: ResourceRecord[], set: RRset, link?: Link): boolean {
    const isInSet = (record: ResourceRecord): boolean =>
      record.type === set.type &&
      record.name.equals(set.name) &&
      (!isDenialType(set.type) || equalBytes(record.rdata, set.rdatas[0]!));
    if (section.some(isInSet)) return true;
    const received = this.#own.filter(isInSet);
    // RFC 4035 section 5.3.3. A TTL with its top bit set means zero (RFC 2181 section 8).
    const ttl = received.reduce(
      (least, one) => Math.min(least, one.ttl | 0),
      (link?.signature.originalTtl ?? MAX_TTL) | 0,
    );
    const add = (type: number, rdata: Uint8Array): number =>
      section.push({ name: set.name, type, class: CLASS_IN, ttl: Math.max(ttl, 0), rdata });
    // The records keep the order and the case in which they came, unless some are repeats.
    const rdatas = received.length === set.rdatas.length ? received.map(({ rdata }) => rdata) : set.rdatas;
    for (const rdata of rdatas) add(set.type, rdata);
    // Denial records at one name are sets of their own, and share one list of signatures.
    const taken = new Set(isDenialType(set.type) ? section.map(({ rdata }) => rdata) : []);
    for (const { signer, rdata } of set.signatures) {
      if (!taken.has(rdata) && (!link || signer.equals(link.signature.signer))) add(TYPE.RRSIG, rdata);
    }
    return received.length > 0;
  }

  /** The highest DNAME above a name, since it hides all below it (RFC 6672 section 2.4). */
  #dnameAbove(name: Name, counts: (owner: Name) => boolean): RRset | undefined {
    const { pool } = this.#verifier;
    for (let depth = 0; pool.has(TYPE.DNAME) && depth < name.labelCount; depth++) {
      const [dname] = pool.find(name.ancestor(depth), TYPE.DNAME);
      if (dname && counts(dname.name)) return dname;
    }
    return undefined;
  }

  /** The reply's SOA for the deepest zone that could hold a question's answer. */
  #soaAbove(question: Question): RRset | undefined {
    const home = zoneSearchStart(question);
    const [owner] = this.#claims.authorities
      .filter(({ name, type }) => type === TYPE.SOA && home.isWithin(name))
      .sort((a, b) => b.name.labelCount - a.name.labelCount);
    return owner && this.#verifier.pool.find(owner.name, TYPE.SOA)[0];
  }

  /** Adds a step to the result, and ends all TTLs with the first of its signatures to expire. */
  #note({ name, type }: Question, outcome: Outcome): Outcome {
    const { now } = this.#options;
    this.#steps.push({ question: { name, type }, outcome });
    if (outcome.status === 'bogus') this.#status = 'bogus';
    for (const { signature } of outcome.links)
      this.#maxTtl = Math.max(0, Math.min(this.#maxTtl, serialTime(signature.expiration, now) - now));
    return outcome;
  }

  /** Fails a reply whose rcode is at odds with what the zone has signed. */
  #contradict(question: Question, { links }: Outcome, fact: string): Ending {
    const said = rcodeName(this.#claims.rcode ?? RCODE.NOERROR);
    const message = `the reply to ${formatQuestion(question)} is ${said}, but the zone has signed that the name ${fact}`;
    return this.#fail(question, new Failure('denial-contradicted', question, message), links);
  }

  #fail(question: Question, failure: Failure, links: readonly Link[] = []): Ending {
    this.#note(question, bogus(failure, links));
    return {};
  }
}

/** Whether an alias that leads nowhere is a sound DNAME, so that only the name's length is wrong (RFC 6672 section 2.2). */
function isTooLong({ type, rdatas }: RRset): boolean {
  return (
    type === TYPE.DNAME && rdatas.length === 1 && !(attempt(() => readTarget(rdatas[0]!)) instanceof DnsproofError)
  );
}

function hasNxname({ set: { type, rdatas } }: Link): boolean {
  return (type === TYPE.NSEC ? readNsec : readNsec3)(rdatas[0]!).types.has(TYPE.NXNAME);
}
