/** Whether each server can be reached, and serves the zone. */
import { DnsproofError } from '../../base/errors.js';
import { TYPE } from '../../dns/types.js';
import { formatTarget, isIpv6 } from '../../transport/root/delegation.js';
import { isRefusal } from '../../transport/root/reply.js';
import { type Draft, draft, type FindingCode } from '../findings.js';
import { type Census, MAX_ADDRESSES } from './census.js';
import { at } from './findings.js';
import { isServing, type Sounding } from './sounding.js';

const isBarred = (error: unknown): boolean => error instanceof DnsproofError && error.code === 'address-refused';
const isReply = (result: unknown): boolean => !(result instanceof DnsproofError) || isRefusal(result);
const hasReplied = ({ udp, tcp }: Sounding): boolean => isReply(udp) || isReply(tcp);

/** The findings, and the servers that were put to the test. */
export function checkService(census: Census): { findings: Draft[]; asked: Sounding[] } {
  const { zone, soundings, parents } = census;
  const finding = (code: FindingCode, message: string): Draft => draft(code, { name: zone, type: TYPE.NS }, message);
  const barred = soundings.filter(({ udp }) => isBarred(udp));
  const allowed = soundings.filter(({ udp }) => !isBarred(udp));
  // Where nobody at all replies, the cause is likelier this network than the zone.
  const isOnline = allowed.some(hasReplied) || parents.some(({ said }) => isReply(said));
  const lacking = [false, true]
    .map((ipv6) => allowed.filter(({ address }) => isIpv6(address) === ipv6))
    .filter((family) => isOnline && family.length > 0 && lacksFamily(family, census));
  const asked = allowed.filter((one) => !lacking.flat().includes(one));
  const findings = [
    ...asked.flatMap((one) =>
      faultsOf(one, isOnline).map(([code, message]) => at([one], finding(code, `${formatTarget(one)} ${message}`))),
    ),
    ...barred.map((one) => at([one], finding('server-not-asked', `${formatTarget(one)} ${one.udp!.message}`))),
    ...lacking.map((family) => {
      const message = `this machine cannot reach IPv${isIpv6(family[0]!.address) ? 6 : 4}, so ${family.length} of the addresses of ${zone} went unchecked`;
      return at(family, finding('family-unreachable', message));
    }),
    ...(census.isCut
      ? [finding('server-not-asked', `only ${MAX_ADDRESSES} servers of ${zone} were asked, which is the limit`)]
      : []),
    ...(asked.length === 0 ? [finding('network-failure', `no server of ${zone} could be asked`)] : []),
  ];
  return { findings, asked };
}

function faultsOf(sounding: Sounding, isOnline: boolean): [FindingCode, string][] {
  const { udp, tcp } = sounding;
  if (isServing(sounding)) {
    if (udp)
      return [['no-udp', `serves the zone only over TCP, which few resolvers try first: on UDP it ${udp.message}`]];
    return tcp ? [['no-tcp', `cannot send large answers, since on TCP it ${tcp.message}; RFC 7766 requires TCP`]] : [];
  }
  const refusal = [udp, tcp].find(isRefusal);
  if (refusal) return [['server-lame', `does not serve the zone: it ${refusal.message}`]];
  return [[isOnline ? 'server-silent' : 'network-failure', `is silent: it ${udp!.message}`]];
}

/** No address of the family replies, and either there is no route to any, or the parent's of that family are silent too. */
function lacksFamily(family: readonly Sounding[], { parents }: Census): boolean {
  const controls = parents.filter(
    ({ address, said }) => isIpv6(address) === isIpv6(family[0]!.address) && !isBarred(said),
  );
  if (family.some(hasReplied) || controls.some(({ said }) => isReply(said))) return false;
  return controls.length > 0 || family.every(({ udp }) => udp?.code === 'unreachable');
}
