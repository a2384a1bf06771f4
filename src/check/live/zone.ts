/** Checks the zone that gave an answer: its apex, by the same rules as a zone file's, and the signatures that it made. */
import { readDs, readNsec3 } from '../../dns/dnssec.js';
import type { Question } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import { type ResourceRecord, readable, readTarget, setTypeOf } from '../../dns/record.js';
import { CLASS_IN, isKeyType, TYPE } from '../../dns/types.js';
import { SignatureMemory } from '../../proof/memory.js';
import { toRequest } from '../../proof/request.js';
import { wildcardParent } from '../../proof/signature.js';
import { type Draft, draft } from '../findings.js';
import type { CheckTime } from '../options.js';
import { Apex, type ParentDs, rdatasOf } from '../rules/apex.js';
import { checkDsForm, checkServerAddress, type Host } from '../rules/delegation.js';
import { checkNsec3Settings } from '../rules/denial.js';
import { checkApex } from '../rules/keys.js';
import { SignatureRules } from '../rules/signatures.js';
import { Lifetimes } from '../rules/timers.js';
import { checkZonemd } from '../rules/zonemd.js';
import { type Answer, isAlias } from './answers.js';
import { isDenial } from './denials.js';
import { type CachedSource, type ProvenSet, SetCollector, setKey } from './lookups.js';
import { ZoneProber } from './probes.js';

const APEX_TYPES = [TYPE.SOA, TYPE.NS, TYPE.CDS, TYPE.CDNSKEY, TYPE.ZONEMD];
/** The most name servers of one zone whose addresses are looked up. The root has this many. */
const MAX_SERVERS = 13;

/** What was found at a zone's apex. */
interface CheckedApex {
  readonly apex: Apex;
  /** The parent's DS records for the zone or, if the chain of trust starts at this zone, its anchors. */
  readonly parentDs: ParentDs;
  /** The sets that the zone signed, of those that were proven while its apex was checked. */
  readonly own: readonly ProvenSet[];
  readonly prober: ZoneProber;
  readonly findings: readonly Draft[];
}

/** The signed zone that holds the name asked for. A DS set lies in the parent zone, which is not the one to check. */
export function zoneOf({ question, evaluation }: Answer): Name | undefined {
  if (evaluation.status === 'bogus' || question.type === TYPE.DS) return undefined;
  const link = evaluation.hops[0]?.link ?? (evaluation.status === 'insecure' ? undefined : evaluation.links.at(-1));
  return link?.signature.signer;
}

/** Checks zones as one source shows them. Each apex is checked once, however many of the zone's names are listed. */
export class ZoneChecker {
  readonly source: CachedSource;
  /** The first question of each expectation in the check, whichever zone it lies in. */
  readonly listed: readonly Question[];
  readonly #time: CheckTime;
  readonly #apexes = new Map<string, Promise<CheckedApex>>();
  /** The signatures at an apex are judged again for each of the zone's names, so their results are remembered. */
  readonly #memory = new SignatureMemory({ keepsAll: true });

  constructor(source: CachedSource, listed: readonly Question[], time: CheckTime) {
    this.source = source;
    this.listed = listed;
    this.#time = time;
  }

  /** Checks `zone`, which gave the first of the `answers`. The others may come from any zone. `time` is the name's own. */
  async check(
    zone: Name,
    answers: readonly Answer[],
    time: CheckTime,
  ): Promise<{ findings: Draft[]; validUntil: number }> {
    const checking = this.#apexes.get(zone.key) ?? this.#checkApex(zone, answers[0]!);
    this.#apexes.set(zone.key, checking);
    const checked = await checking;
    const collector = new SetCollector(zone, this.source, answers);
    await checked.prober.askAround(answers[0]!.question, collector);
    const known = new Set(checked.own.map(setKey));
    const own = [...checked.own, ...collector.own.filter((link) => !known.has(setKey(link)))];

    const [ours, theirs] = [new Lifetimes(time), new Lifetimes(time)];
    for (const { set, signature } of own) if (!isKeyType(set.type) || !set.name.equals(zone)) ours.add(set, signature);
    // An alias or a DNSLink may lead into someone else's zone. A signature that expires soon there is only a notice.
    for (const { set, signature } of collector.all) {
      if (!isKeyType(set.type) && !signature.signer.equals(zone)) theirs.add(set, signature);
    }
    const { failure } = collector;
    const findings = [
      ...checked.findings,
      ...(failure && !checked.findings.some(({ code }) => code === failure.code) ? [failure] : []),
      ...(await checked.prober.checkDenials(own, collector.answers)),
      ...(await checked.prober.checkOtherZones(collector.all)),
      ...ours.addKeys(checked.apex, checked.parentDs),
      ...ours.expiring(),
      ...ours.outlived(),
      ...[...theirs.expiring()].map((finding) => ({ ...finding, severity: 'notice' as const })),
      ...this.#checkOtherSignatures(checked.apex, own),
    ];
    return { findings, validUntil: ours.validUntil };
  }

  /** `first` is any proven answer from the zone. The zone's DS and DNSKEY sets are taken from its chain. */
  async #checkApex(zone: Name, first: Answer): Promise<CheckedApex> {
    const links = first.evaluation.links.filter(({ set }) => set.name.equals(zone) && isKeyType(set.type));
    const collector = new SetCollector(zone, this.source, [{ ...first, evaluation: { ...first.evaluation, links } }]);
    const prober = new ZoneProber(collector, this.listed);
    await prober.askForAbsentName();
    await collector.ask(APEX_TYPES.map((type) => ({ name: zone, type })));
    const sets = collector.own.filter((link) => link.set.name.equals(zone) && !isDenial(link));
    const hasEverySignature = sets.every(({ received }) => received);
    const apex = new Apex(zone, sets.flatMap(toRecords), this.#time.now, hasEverySignature);
    const dsSet = collector.all.find(({ set }) => set.type === TYPE.DS && set.name.equals(zone));
    const parentDs =
      dsSet?.set.rdatas.map((rdata) => ({ type: TYPE.DS, rdata })) ??
      toRequest({}, this.source.trust).anchors.filter(({ name }) => name.equals(zone));
    const serverFindings = await checkNameServers(apex, collector);

    const { own, failure } = collector;
    const nsec3s = own.flatMap(({ set }) => (set.type === TYPE.NSEC3 ? set.rdatas : []));
    const findings = [
      ...(failure ? [failure] : []),
      ...(await prober.gradeCdsFindings(checkApex(apex, parentDs, this.#time, prober.signsOnline))),
      ...readable(rdatasOf(parentDs, TYPE.DS), readDs).flatMap((ds) => checkDsForm(zone, TYPE.DS, ds)),
      ...checkZonemd(apex),
      ...readable(nsec3s, readNsec3).flatMap((parameters) => checkNsec3Settings(zone, parameters)),
      ...serverFindings,
    ];
    return { apex, parentDs, own, prober, findings };
  }

  /** A proof relies on one signature for each set. This gives advice on the others that were sent with it. */
  #checkOtherSignatures(apex: Apex, own: readonly ProvenSet[]): Draft[] {
    const rules = new SignatureRules(apex, this.#time);
    return own
      .filter((one) => one.received && !isDenial(one) && !wildcardParent(one))
      .flatMap((one) => rules.judge(toRecords(one), this.#memory).flatMap(({ findings }) => findings))
      .filter(({ severity }) => severity !== 'error');
  }
}

/** Checks that no name server's name is an alias, and that each one inside the zone has an address. */
async function checkNameServers(apex: Apex, collector: SetCollector): Promise<Draft[]> {
  const zone = apex.name;
  const check = async (server: Name): Promise<Draft[]> => {
    const host = server.isWithin(zone) && (await findHost(server, collector));
    if (host) return checkServerAddress({ name: zone, type: TYPE.NS }, zone, server, host);
    // The name lies in another zone, whose other faults do not keep resolvers from using the address.
    const answer = await collector.source.tryLookUp({ name: server, type: TYPE.A });
    return answer && isAlias(answer) ? [aliasedServer(zone, server)] : [];
  };
  const servers = readable(apex.rdatas(TYPE.NS), readTarget).slice(0, MAX_SERVERS);
  return (await Promise.all(servers.map(check))).flat();
}

/** RFC 2181 section 10.3. BIND does not follow an alias to find a name server's address. */
export function aliasedServer(zone: Name, server: Name): Draft {
  const message = `${server} is a name server of ${zone}, but it is an alias, which RFC 2181 forbids and some resolvers do not follow; name its target instead`;
  return draft('no-ns-address', { name: zone, type: TYPE.NS }, message);
}

/** Finds out whether a name has an address, is an alias or has neither. It gives undefined where nothing is proven. */
async function findHost(name: Name, collector: SetCollector): Promise<Host | undefined> {
  for (const type of [TYPE.A, TYPE.AAAA]) {
    const [answer] = await collector.ask([{ name, type }]);
    if (answer?.evaluation.hops[0]) return 'alias';
    if (!answer || answer.evaluation.status === 'insecure') return undefined;
    if (answer.evaluation.status === 'secure') return 'address';
  }
  return 'nothing';
}

/** A set as a zone file would hold it: with every signature that was sent, and not only the one that was relied on. */
function toRecords({ set: { name, type, rdatas }, signature, received = [] }: ProvenSet): ResourceRecord[] {
  const sent = received.filter((record) => setTypeOf(record) === type && record.name.equals(name));
  const common = { name, class: CLASS_IN, ttl: sent.find((record) => record.type === type)?.ttl ?? 0 };
  const signatures = [signature, ...sent.filter((record) => record.type === TYPE.RRSIG)];
  return [
    ...rdatas.map((rdata) => ({ ...common, type, rdata })),
    ...signatures.map(({ rdata }) => ({ ...common, type: TYPE.RRSIG, rdata })),
  ];
}
