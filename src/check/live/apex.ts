/** Asks for the sets at a zone's apex, and puts them through the rules that a zone file's go through. */
import { readDs, readNsec, readNsec3 } from '../../dns/dnssec.js';
import type { Name } from '../../dns/name.js';
import { readable, readTarget } from '../../dns/record.js';
import { isKeyType, TYPE } from '../../dns/types.js';
import { toRequest } from '../../proof/request.js';
import type { Draft } from '../findings.js';
import type { CheckTime } from '../options.js';
import { Apex, type ParentDs, rdatasOf } from '../rules/apex.js';
import { checkDsForm, checkServerAddress, type Host } from '../rules/delegation.js';
import { checkNsec3Settings } from '../rules/denial.js';
import { checkApex } from '../rules/keys.js';
import { checkZonemd } from '../rules/zonemd.js';
import { askBelow, checkBitmaps, isDenial } from './bitmaps.js';
import type { Answer, Probe } from './probe.js';
import { type Sighting, Survey, toRecords } from './survey.js';

const APEX_TYPES = [TYPE.SOA, TYPE.NS, TYPE.CDS, TYPE.CDNSKEY, TYPE.ZONEMD];
/** As many as the root has. */
const MAX_SERVERS = 13;

export interface LiveZone {
  readonly apex: Apex;
  readonly parentDs: ParentDs;
  readonly own: readonly Sighting[];
  readonly findings: readonly Draft[];
}

/** `first` is any proven answer from the zone. Only its chain is used. */
export async function examineZone(zone: Name, first: Answer, probe: Probe, time: CheckTime): Promise<LiveZone> {
  const links = first.evaluation.links.filter(({ set }) => set.name.equals(zone) && isKeyType(set.type));
  const survey = new Survey(zone, probe, [{ ...first, evaluation: { ...first.evaluation, links } }]);
  await askBelow(zone, survey);
  await survey.ask(APEX_TYPES.map((type) => ({ name: zone, type })));
  const sets = survey.own.filter((link) => link.set.name.equals(zone) && !isDenial(link));
  const hasEverySignature = sets.every(({ received }) => received);
  const apex = new Apex(zone, sets.flatMap(toRecords), time.now, hasEverySignature);
  const delegated = links.find(({ set }) => set.type === TYPE.DS)?.set.rdatas;
  const parentDs =
    delegated?.map((rdata) => ({ type: TYPE.DS, rdata })) ??
    toRequest({}, probe.trust).anchors.filter(({ name }) => name.equals(zone));
  const servers = await checkNameServers(apex, survey);

  const { own, failure } = survey;
  const denials = (type: number): Uint8Array[] => own.flatMap(({ set }) => (set.type === type ? set.rdatas : []));
  // RFC 4470, RFC 9824: the next name is made up for each question.
  const signsOnline = readable(denials(TYPE.NSEC), readNsec).some(({ next }) => next.key.startsWith('\x01\x00'));
  const findings = [
    ...(failure ? [failure] : []),
    ...checkApex(apex, parentDs, time, signsOnline),
    ...readable(rdatasOf(parentDs, TYPE.DS), readDs).flatMap((ds) => checkDsForm(zone, TYPE.DS, ds)),
    ...checkZonemd(apex),
    ...checkBitmaps(zone, survey),
    ...readable(denials(TYPE.NSEC3), readNsec3).flatMap((parameters) => checkNsec3Settings(zone, parameters)),
    ...servers,
  ];
  return { apex, parentDs, own, findings };
}

async function checkNameServers(apex: Apex, survey: Survey): Promise<Draft[]> {
  const zone = apex.name;
  const inside = readable(apex.rdatas(TYPE.NS), readTarget).filter((server) => server.isWithin(zone));
  const findings: Draft[] = [];
  for (const server of inside.slice(0, MAX_SERVERS)) {
    const host = await findHost(server, survey);
    if (host) findings.push(...checkServerAddress({ name: zone, type: TYPE.NS }, zone, server, host));
  }
  return findings;
}

/** Undefined where nothing is proven. */
async function findHost(name: Name, survey: Survey): Promise<Host | undefined> {
  for (const type of [TYPE.A, TYPE.AAAA]) {
    const [answer] = await survey.ask([{ name, type }]);
    if (answer?.evaluation.hops[0]) return 'alias';
    if (!answer || answer.evaluation.status === 'insecure') return undefined;
    if (answer.evaluation.status === 'secure') return 'address';
  }
  return 'nothing';
}
