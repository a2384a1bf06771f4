/**
 * The check of each name server. A resolver hides a bad server behind the good ones, so this asks every address of a
 * zone directly, and judges its answers by the same rules as a resolver's.
 */
import { isLocalhost, parseUrl } from '../../base/address.js';
import { attempt, DnsproofError, isShortage, networkError } from '../../base/errors.js';
import { formatQuestion, type Question, RCODE, zoneSearchStart } from '../../dns/message.js';
import { Name } from '../../dns/name.js';
import { type ResourceRecord, setTypeOf } from '../../dns/record.js';
import { isDenialType, TYPE } from '../../dns/types.js';
import { createProofBuilder } from '../../proof/build/index.js';
import type { ProofSource } from '../../proof/source.js';
import { respond, type Step } from '../../transport/respond.js';
import { type Delegation, formatTarget } from '../../transport/root/delegation.js';
import { hintsOr, type Reach, type RootHints, reachFrom, type Scope, scopeOf } from '../../transport/root/hints.js';
import type { RootOptions } from '../../transport/root/index.js';
import { ServerPool } from '../../transport/root/pool.js';
import { readReply, toStep } from '../../transport/root/reply.js';
import { createTcpResolver } from '../../transport/stream.js';
import { createUdpResolver } from '../../transport/udp.js';
import type { Draft } from '../findings.js';
import { answerOf, failureToAsk, QueryFailure } from '../live/answers.js';
import { CachedSource, orFailure } from '../live/lookups.js';
import { comparesSets } from '../live/probes.js';
import { findingKey, groupBy, type NameResult, type SourceResult } from '../live/resolvers.js';
import { ZoneChecker } from '../live/zone.js';
import type { CheckTime } from '../options.js';
import {
  type AuthoritativeServer,
  type Clients,
  discoverServers,
  findZone,
  isAuthoritative,
  recordsFor,
  type ServerProbe,
} from './discovery.js';
import {
  atServers,
  checkAgreement,
  checkReachability,
  compareVersions,
  listTargets,
  newestFirst,
  toServer,
  versionOfSet,
} from './rules.js';

/** What is found out about a zone's servers once, for all of its names. */
interface CheckedServers {
  readonly findings: readonly Draft[];
  readonly tested: readonly ServerProbe[];
  /** A checker for each authoritative server, which takes the zone's records from that server alone. */
  readonly checkers: readonly (readonly [AuthoritativeServer, ZoneChecker])[];
}

type ServerResult = SourceResult & { readonly server: AuthoritativeServer };

export class ServerCheck {
  readonly #clients: Clients;
  readonly #listed: readonly Question[];
  readonly #time: CheckTime;
  readonly #zones = new Map<string, Promise<CheckedServers>>();

  /** The source of the first resolver's checker finds the servers, and gives the chain of trust down to their zone. */
  constructor({ source, listed }: ZoneChecker, time: CheckTime, { hints, ...options }: RootOptions) {
    const reach = reachOf(source.label, hints && hintsOr(hints));
    const udp = new ServerPool(reach, options, (at, given) => createUdpResolver(at, { ...given, tcpOnSilence: false }));
    const tcp = new ServerPool(reach, options, createTcpResolver);
    this.#clients = { source, udp, tcp };
    this.#listed = listed;
    this.#time = time;
  }

  /** Runs `checkAt` for each server of the zone that holds `question`, and adds the results to the resolvers' `known`. */
  async check(
    question: Question,
    known: NameResult,
    checkAt: (checker: ZoneChecker) => Promise<SourceResult>,
  ): Promise<NameResult> {
    const found = await orFailure(findZone(zoneSearchStart(question), this.#clients));
    if (found instanceof DnsproofError) {
      const failure = failureToAsk({ ...question, type: TYPE.NS }, found);
      const message = `the name servers of ${question.name} could not be found: ${failure.message}`;
      return { ...known, findings: [...known.findings, { ...failure, message }] };
    }
    const checking = this.#zones.get(found.zone.key) ?? this.#checkServers(found);
    this.#zones.set(found.zone.key, checking);
    const { findings, tested, checkers } = await checking;
    const results = await Promise.all(checkers.map(async ([server, one]) => ({ ...(await checkAt(one)), server })));
    const servers = tested.map((probe) => ({
      ...toServer(probe),
      validUntil: results.find(({ server }) => server === probe)?.validUntil ?? Infinity,
      serial: isAuthoritative(probe) ? probe.serial : null,
    }));
    // If every server of the zone is silent, that is why the resolvers got no answer.
    const isDown = results.length === 0 && findings.some(({ code }) => code === 'server-silent');
    const unexplained = known.findings.filter(({ code }) => !(isDown && code === 'network-failure'));
    return {
      ...known,
      findings: [...mergeFindings(found.zone, unexplained, results), ...findings, ...compareAnswers(question, results)],
      validUntil: Math.min(known.validUntil, ...servers.map(({ validUntil }) => validUntil)),
      servers,
    };
  }

  async close(): Promise<void> {
    await Promise.all([this.#clients.udp.close(), this.#clients.tcp.close()]);
  }

  async #checkServers(delegation: Delegation): Promise<CheckedServers> {
    const { source } = this.#clients;
    const found = await discoverServers(delegation, this.#clients);
    const { findings, tested } = checkReachability(found);
    const checkers = newestFirst(found).map((server) => {
      const direct = new CachedSource(sourceAt(found.zone, server, source), source.trust);
      return [server, new ZoneChecker(direct, this.#listed, this.#time)] as const;
    });
    return { findings: [...findings, ...checkAgreement(found)], tested, checkers };
  }
}

/** Builds proofs as if `server` were the zone's only one. Every record from outside the zone comes from `source`. */
function sourceAt(zone: Name, server: AuthoritativeServer, source: CachedSource): ProofSource {
  const label = formatTarget(server);
  async function find(question: Question): Promise<Step> {
    const step = zoneSearchStart(question).isWithin(zone) ? await askServer(zone, server, question) : undefined;
    return step ?? askResolver(zone, source, question);
  }
  return createProofBuilder({ label, firstHand: true, query: (query) => respond(query, find), close: async () => {} });
}

/** Asks one server about a name in its zone. It gives undefined for a referral to a zone further down. */
async function askServer(zone: Name, server: AuthoritativeServer, question: Question): Promise<Step | undefined> {
  const message = await orFailure(server.ask(question));
  if (message instanceof DnsproofError) {
    // A server that still answers for its SOA is up, so it drops or mangles this question (RFC 8906 section 3.1).
    const control = isShortage(message) ? message : await orFailure(server.ask({ name: zone, type: TYPE.SOA }));
    if (control instanceof DnsproofError) throw networkError(message.code, `the server ${message.message}`);
    throw new QueryFailure(`the server answers other queries, but for this one it ${message.message}`);
  }
  const reply = attempt(() => readReply(zone, question, message));
  if (reply instanceof DnsproofError) throw new QueryFailure(`the server ${reply.message}`);
  if (reply.referral) return undefined;
  // Resolvers validate the NS set that comes with an answer too.
  const isOwnNs = (record: ResourceRecord): boolean => setTypeOf(record) === TYPE.NS && record.name.equals(zone);
  const nsSet = reply.answers.length > 0 ? message.authorities.filter(isOwnNs) : [];
  return toStep({ ...reply, authorities: [...reply.authorities, ...nsSet] }, question);
}

/**
 * Gives the resolver's reply about a name outside `zone`. If the source sends only proofs, a reply is made from the
 * proof's records. The zone's keys are left out of that, since they must come from the server under test.
 */
async function askResolver(zone: Name, source: CachedSource, question: Question): Promise<Step> {
  const fetched = await orFailure(source.fetch(question));
  if (fetched instanceof DnsproofError) {
    throw new DnsproofError(fetched.kind, fetched.code, fetched.message, { suspect: fetched.suspect ?? source.label });
  }
  if (fetched.reply) return fetched.reply.message;
  const records = await recordsFor(source, question);
  const isDenial = (record: ResourceRecord): boolean => isDenialType(setTypeOf(record));
  const isZoneKey = (record: ResourceRecord): boolean => setTypeOf(record) === TYPE.DNSKEY && record.name.equals(zone);
  const { evaluation } = await source.lookUp(question);
  return {
    rcode: evaluation.status === 'nxdomain' ? RCODE.NXDOMAIN : RCODE.NOERROR,
    answers: records.filter((record) => !isDenial(record) && !isZoneKey(record)),
    authorities: records.filter(isDenial),
  };
}

/**
 * Lists each finding of the resolvers and the servers once. For a set inside the zone, the servers' finding replaces the
 * resolvers', since it says which servers have the fault. A set outside the zone came from the resolver in any case.
 */
function mergeFindings(zone: Name, known: readonly Draft[], results: readonly ServerResult[]): Draft[] {
  const isAlike = (a: Draft, b: Draft): boolean => a.code === b.code && a.name === b.name && a.type === b.type;
  const all = results.flatMap(({ server, findings }) => findings.map((finding) => ({ server, finding })));
  const merged = groupBy(all, ({ finding }) => findingKey(finding)).map((copies) => {
    const { finding } = copies[0]!;
    const servers = [...new Set(copies.map(({ server }) => server))];
    const name = Name.fromText(finding.name);
    const isInZone = finding.type === 'DS' ? name.isBelow(zone) : name.isWithin(zone);
    if (!isInZone) return atServers(servers, known.find((other) => isAlike(other, finding)) ?? finding);
    // A warning or notice that every server shows is about the zone, so its message need not list them.
    if (finding.severity !== 'error' && servers.length === results.length) return atServers(servers, finding);
    return atServers(servers, { ...finding, message: `at ${listTargets(servers)}: ${finding.message}` });
  });
  // A resolver may mix sets from several versions of the zone. Each server's sets have now been compared by themselves.
  const isSettled = (finding: Draft): boolean =>
    (results.length > 0 && comparesSets(finding)) || merged.some((other) => isAlike(other, finding));
  return [...known.filter((finding) => !isSettled(finding)), ...merged];
}

/**
 * Compares the servers' answers to a question. It skips the sets at the apex, which `checkAgreement` compares, and
 * bogus answers, which have findings of their own.
 */
function compareAnswers(question: Question, results: readonly ServerResult[]): Draft[] {
  const servers = results.map(({ server, answers }) => ({ ...server, answer: answers.get(formatQuestion(question)) }));
  return compareVersions('servers-disagree', question, servers, ({ sets, answer }) => {
    if (!answer || answer.evaluation.status === 'bogus') return undefined;
    const isApexSet = sets.get(question.type)?.[0]?.name.equals(question.name);
    return isApexSet ? undefined : versionOfSet(question.type, answerOf(answer.evaluation), answer.evaluation.status);
  });
}

/**
 * The kinds of address to which a check may send, given the label of its source. Public addresses are allowed. Private
 * ones are if the source is private or on this machine, and loopback ones if it is on this machine. Root hints on
 * loopback keep the check on loopback, whatever the source.
 */
export function reachOf(label: string, hints: RootHints = []): Reach {
  const reach = new Set(reachFrom(hints.flatMap(({ addresses }) => addresses)));
  if (reach.has('loopback')) return reach;
  const scopes = label.split(', ').map(scopeOfLabel);
  if (scopes.includes('loopback')) reach.add('loopback');
  if (scopes.includes('loopback') || scopes.includes('private')) reach.add('private');
  return reach;
}

function scopeOfLabel(label: string): Scope | undefined {
  const host = parseUrl(`http://${label.replace(/^[\w+]+:\/\//, '')}`)?.hostname ?? '';
  return isLocalhost(host) ? 'loopback' : scopeOf(host.replace(/^\[|\]$/g, ''));
}
