/**
 * The questions that a check adds in order to see a zone as resolvers do: other types at a name, the names above it,
 * and absent names beside it. It also decides whether the answers can be taken for one version of the zone.
 */
import { attempt } from '../../base/errors.js';
import type { Question } from '../../dns/message.js';
import { Name } from '../../dns/name.js';
import { readable, readTarget } from '../../dns/record.js';
import { isDataType, isKeyType, TYPE } from '../../dns/types.js';
import { type Draft, draft } from '../findings.js';
import { rdatasOf, readSoa } from '../rules/apex.js';
import { type Answer, isMissing } from './answers.js';
import {
  ABSENT_LABEL,
  DenialReader,
  findContradictions,
  isDenial,
  madeUpNames,
  namesBetween,
  ownerOf,
} from './denials.js';
import { type ProvenSet, SetCollector } from './lookups.js';

const ADDRESS_TYPES = [TYPE.A, TYPE.AAAA];
/** The types that browsers, mail servers and certificate authorities ask for, whether or not a name has them. */
const COMMON_TYPES = [...ADDRESS_TYPES, TYPE.MX, TYPE.TXT, TYPE.HTTPS, TYPE.CAA, TYPE.TLSA];
/** The bits of a bitmap that stand for no set that a question could prove. */
const UNASKED_TYPES = [TYPE.RRSIG, TYPE.NSEC, TYPE.NSEC3, TYPE.NXNAME];
/** The most types that are asked for at one name, beside the common ones. */
const MAX_TYPES = 32;
/** The most listed names of a zone that are held against the denial records of its other names. */
const MAX_LISTED_COMPARED = 100;
/** How many fresh denials are fetched to see whether a zone's servers have several serials. */
const SERIAL_SAMPLES = 8;

const MIXED_VERSIONS = 'the sets may be from different versions of the zone, so check each of its servers';

/** Whether a finding comes of comparing sets from different replies, and so holds only if they are of one version. */
export function comparesSets({ code, cause }: Draft): boolean {
  const codes = ['wrong-bitmap', 'missing-nsec', 'broken-nsec-chain', 'bad-cds', 'cds-mismatch', 'cds-signer'];
  return codes.includes(code) && cause !== 'bad-delete-record';
}

/** Probes one zone at one source. */
export class ZoneProber {
  readonly #zone: Name;
  /** It collects the answers about the zone as a whole, which every name's check shares. */
  readonly #apex: SetCollector;
  readonly #listed: readonly Question[];
  readonly #denials: DenialReader;

  constructor(apex: SetCollector, listed: readonly Question[]) {
    this.#zone = apex.zone;
    this.#apex = apex;
    this.#listed = listed.filter(({ name }) => name.isBelow(apex.zone)).slice(0, MAX_LISTED_COMPARED);
    this.#denials = new DenialReader(apex.zone);
  }

  /** Whether the zone makes up its denial records for each question. */
  get signsOnline(): boolean {
    return this.#denials.read(this.#apex.own).some(({ isSynthesised }) => isSynthesised);
  }

  /** Asks for a made-up name, to see how the zone denies one. If a wildcard answers, its types are asked for too. */
  async askForAbsentName(): Promise<void> {
    const name = absentChildOf(this.#zone);
    const questions = name ? [TYPE.CNAME, TYPE.A].map((type) => ({ name, type })) : [];
    const [alias] = await this.#apex.probe(questions, 'prove that a name is absent');
    if (name && alias?.evaluation.status === 'nodata') {
      await this.#askForEveryType(name, this.#apex);
    }
  }

  /** Asks the questions around a listed one that a resolver would, or whose cached answers it would use for it. */
  async askAround({ name, type }: Question, collector: SetCollector): Promise<void> {
    if (this.#apex.isStalled) return;
    const [first] = collector.answers as [Answer];
    // A name that is listed with no type is asked for its SOA, and stands for all its types.
    if (type === TYPE.SOA && !isMissing(first.evaluation)) {
      const target = first.evaluation.hops.at(-1)?.to;
      const isOwn = first.evaluation.links.at(-1)!.signature.signer.equals(this.#zone);
      if (target) await collector.ask(questionsAt(name, ADDRESS_TYPES));
      if (isOwn) await this.#askForEveryType(target ?? name, collector);
    }

    const sets = collector.own.filter((link) => !isDenial(link) && !isKeyType(link.set.type));
    const names = unique(sets.map(({ set }) => set.name));
    for (const one of names) if (!collector.isStalled) await this.#askForDenialRecord(one, collector);
    if (collector.isStalled) return;
    // A resolver that minimises names asks for the address of each name on the way down (RFC 9156 section 3).
    const above = unique([name, ...names].flatMap((one) => namesBetween(this.#zone, one)));
    await collector.probe(above.map((one) => ({ name: one, type: TYPE.A })));

    // A denial record that leads past a name stands before that name in the chain.
    const [chain] = this.signsOnline ? [] : this.#denials.read([...collector.own, ...this.#apex.own]);
    const existing = unique(sets.map(ownerOf).flatMap((one) => [...namesBetween(this.#zone, one), one]));
    const before = existing.flatMap((one) => (one.isBelow(this.#zone) && chain?.questionBefore(one)) || []);
    await collector.ask(before, 'prove that a name is absent');
  }

  /**
   * Holds the denial records among the zone's `own` sets against its other sets. Where a record denies a name that the
   * zone may well hold, that name is looked up first. `answers` are those about one listed name.
   */
  async checkDenials(own: readonly ProvenSet[], answers: readonly Answer[]): Promise<Draft[]> {
    const denials = this.#denials.read(own);
    const denied = this.#likelyNames(own).filter(({ name }) => denials.some((denial) => denial.covers(name)));
    // Only what these answers prove is used. Each listed name has a check of its own to report a failure.
    const others = new SetCollector(this.#zone, this.#apex.source, []);
    await others.ask(denied);
    const contradictions = findContradictions(this.#zone, denials, [...own, ...others.own]);
    const isOneVersion = contradictions.length > 0 && (await this.#hasOneSerial(answers));
    return contradictions.map(({ finding, sets }) =>
      isOneVersion && sets.every(isCurrent)
        ? finding
        : { ...finding, severity: 'warning', message: `${finding.message}; but ${MIXED_VERSIONS}` },
    );
  }

  /**
   * Asks for the names on the way to each set that another zone signed, such as an alias's target or this zone's DS. A
   * resolver that minimises names never reaches the set if that zone denies one of them.
   */
  async checkOtherZones(sets: readonly ProvenSet[]): Promise<Draft[]> {
    const foreign = sets.filter((link) => !link.signature.signer.equals(this.#zone) && !isDenial(link));
    const check = async ({ set, signature: { signer } }: ProvenSet): Promise<Draft[]> => {
      const lookUps = namesBetween(signer, set.name).map((name) => this.#apex.source.tryLookUp({ name, type: TYPE.A }));
      const answers = await Promise.all(lookUps);
      const denied = answers.find((one) => one?.evaluation.status === 'nxdomain' && one.evaluation.hops.length === 0);
      if (!denied) return [];
      const message = `${set.name} has records, but ${signer} says that ${denied.question.name} does not exist, nor any name below it, so resolvers lose the name; tell that zone's operator`;
      return [draft('broken-nsec-chain', denied.question, message)];
    };
    return (await Promise.all(foreign.map(check))).flat();
  }

  /**
   * A cache keeps the DNSKEY, CDS and CDNSKEY sets each for its own TTL, so in a sound rollover they need not agree there.
   * A parent reads them at the zone's servers, so unless they came from one version there, a mismatch is only a notice.
   */
  async gradeCdsFindings(findings: readonly Draft[]): Promise<readonly Draft[]> {
    const isDoubtful = (finding: Draft): boolean => comparesSets(finding) && finding.severity !== 'notice';
    if (!findings.some(isDoubtful)) return findings;
    if (this.#apex.own.every(({ isFirstHand }) => isFirstHand) && (await this.#hasOneSerial([]))) return findings;
    return findings.map((one) =>
      isDoubtful(one)
        ? { ...one, code: 'cds-mismatch', severity: 'notice', message: `${one.message}; but ${MIXED_VERSIONS}` }
        : one,
    );
  }

  /** Asks for the common types at a name, and then for any others that its denial record lists or its server shows. */
  async #askForEveryType(name: Name, collector: SetCollector): Promise<void> {
    // A cache answers a query for ANY with whatever it happens to hold, so only the zone's own servers get one.
    const hinting = collector.answers[0]!.isFirstHand ? collector.source.typesAt(name) : [];
    const [hints] = await Promise.all([hinting, collector.ask(questionsAt(name, [...COMMON_TYPES, TYPE.CNAME]))]);
    const { own } = collector;
    const owners = [name, ...own.filter(({ set }) => set.name.equals(name)).map(ownerOf)];
    // An online signer lists many types that the name lacks, so that its record denies only the type asked for.
    const record = this.#denials.read(own).find((one) => !one.isSynthesised && owners.some(one.matches));
    const types = [...new Set([...(record?.types.list() ?? []), ...hints])];
    const provable = types.filter((type) => isDataType(type) && !UNASKED_TYPES.includes(type));
    await collector.ask(questionsAt(name, provable.slice(0, MAX_TYPES)));
  }

  /** A question for a name's CNAME brings its denial record. If the name is an alias, one for a name below it does. */
  async #askForDenialRecord(name: Name, collector: SetCollector): Promise<void> {
    const isAlias = collector.own.some(({ set }) => set.type === TYPE.CNAME && set.name.equals(name));
    const asked = isAlias ? absentChildOf(name) : name;
    const task = isAlias ? 'prove that a name is absent' : `prove that ${name} lacks a type`;
    if (asked) await collector.ask(questionsAt(asked, [TYPE.CNAME]), task);
  }

  /** Questions for names that the zone may well hold: the listed ones, its mail servers and `www`. */
  #likelyNames(own: readonly ProvenSet[]): Question[] {
    const exchanges = own.flatMap(({ set }) =>
      set.type === TYPE.MX ? set.rdatas.map((rdata) => rdata.subarray(2)) : [],
    );
    const hosts = [...readable(exchanges, readTarget), attempt(() => this.#zone.child('www'))];
    const inZone = hosts.filter((name) => name instanceof Name).filter((name) => name.isBelow(this.#zone));
    const listed = this.#listed.flatMap((one) => (one.type === TYPE.SOA ? questionsAt(one.name, [TYPE.A]) : one));
    return [...listed, ...inZone.flatMap((name) => questionsAt(name, [TYPE.A]))];
  }

  /** Whether every SOA that the source gives has one serial. Made-up names bring fresh ones even through a cache. */
  async #hasOneSerial(answers: readonly Answer[]): Promise<boolean> {
    const { source } = this.#apex;
    const sample = (name: Name): Promise<Answer | undefined> => source.tryLookUp({ name, type: TYPE.CNAME });
    const samples = await Promise.all(madeUpNames(this.#zone, SERIAL_SAMPLES).map(sample));
    const records = [...this.#apex.answers, ...answers, ...samples].flatMap((answer) =>
      answer?.reply ? [...answer.reply.answers, ...answer.reply.authorities] : [],
    );
    const soas = rdatasOf(
      records.filter(({ name }) => name.equals(this.#zone)),
      TYPE.SOA,
    );
    return new Set(readable(soas, readSoa).map(({ serial }) => serial)).size <= 1;
  }
}

/** Whether a set is what the zone serves now: it came from the zone's own server, or no cache has counted its TTL down. */
function isCurrent({ set, signature, received = [], isFirstHand }: ProvenSet): boolean {
  const ttl = received.find(({ name, type }) => type === set.type && name.equals(set.name))?.ttl ?? -1;
  return isFirstHand || ttl >= signature.originalTtl;
}

const questionsAt = (name: Name, types: readonly number[]): Question[] => types.map((type) => ({ name, type }));

const unique = (names: readonly Name[]): Name[] => [...new Map(names.map((name) => [name.key, name])).values()];

/** It gives undefined where the name would be too long. */
function absentChildOf(name: Name): Name | undefined {
  const child = attempt(() => name.child(ABSENT_LABEL));
  return child instanceof Name ? child : undefined;
}
