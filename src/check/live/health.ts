/** The state of the chain behind an answer, and of the zone that gave it. */
import { attempt, DnsproofError } from '../../base/errors.js';
import { readDnskey, readNsec3, serialTime } from '../../dns/dnssec.js';
import { formatQuestion, type Question } from '../../dns/message.js';
import { Name } from '../../dns/name.js';
import { TYPE } from '../../dns/types.js';
import type { Evaluation } from '../../proof/evaluate.js';
import type { Link } from '../../proof/outcome.js';
import { adviseOnDs, adviseOnExpiry, adviseOnKey, adviseOnNsec3, findExpiring } from '../advice.js';
import { type Draft, draft } from '../findings.js';
import type { Horizon } from '../options.js';
import { readable } from '../rdata.js';
import type { Probe } from './probe.js';

/** Asked for below each zone, to see how it denies. */
const ABSENT_LABEL = '_dnsproof-check';

const isKeyLink = ({ set }: Link): boolean => set.type === TYPE.DS || set.type === TYPE.DNSKEY;

/** The finding for an answer that is not proven, if it is not. */
export function checkChain(evaluation: Evaluation): Draft[] {
  if (evaluation.status === 'bogus') return [draft(evaluation.cause.code, evaluation.cause, evaluation.cause.message)];
  if (evaluation.status !== 'insecure') return [];
  const { cause, links } = evaluation;
  const unusable =
    cause.code === 'unsupported-ds' ? links.findLast(({ set }) => set.name.equals(cause.name)) : undefined;
  return [
    { ...draft('unsigned', cause, cause.message), cause: cause.code },
    ...adviseOnDs(cause.name, unusable?.set.rdatas ?? []),
  ];
}

/** The finding for a question that got no answer. Any other error passes. */
export function failureToAsk(question: Question, error: unknown): Draft {
  if (!(error instanceof DnsproofError) || (error.kind !== 'network' && error.kind !== 'refused')) throw error;
  const code = error.kind === 'network' ? 'network-failure' : 'limit-exceeded';
  return { ...draft(code, question, error.message), cause: error.code };
}

/** The zone that holds the name asked for, which is the operator's. A DS set is its parent's. */
export function ownZone(question: Question, evaluation: Evaluation): Name | undefined {
  if (evaluation.status === 'bogus' || question.type === TYPE.DS) return undefined;
  const link = evaluation.hops[0]?.link ?? (evaluation.status === 'insecure' ? undefined : evaluation.links.at(-1));
  return link?.signature.signer;
}

export async function checkOwnZone(
  zone: Name,
  evaluations: readonly Evaluation[],
  probe: Probe,
  horizon: Horizon,
): Promise<{ findings: Draft[]; validUntil: number }> {
  const denial = await checkDenial(zone, probe);
  const all = [...evaluations, denial].flatMap(({ links }) => links);
  const links = [
    ...new Map(all.map((link) => [`${link.signature.signer} ${formatQuestion(link.set)}`, link])).values(),
  ];
  const own = links.filter(({ signature }) => signature.signer.equals(zone));
  const atApex = (type: number): readonly Uint8Array[] =>
    links.find(({ set }) => set.type === type && set.name.equals(zone))?.set.rdatas ?? [];
  const keys = readable(atApex(TYPE.DNSKEY), readDnskey);
  const nsec3 = own.filter(({ set }) => set.type === TYPE.NSEC3).flatMap(({ set }) => readable(set.rdatas, readNsec3));
  const expiry = (some: readonly Link[]): Draft[] =>
    adviseOnExpiry(
      some.flatMap(({ set, signature }) => findExpiring(set, signature, horizon) ?? []),
      horizon,
    );

  // Where an alias or a link leads into someone else's zone, its signatures are worth knowing of, and no more.
  const elsewhere = links.filter((link) => !isKeyLink(link) && !link.signature.signer.equals(zone));
  const findings = [
    ...denial.findings,
    ...expiry(own),
    ...expiry(elsewhere).map((finding) => ({ ...finding, severity: 'notice' as const })),
    ...keys.flatMap((key) => adviseOnKey(zone, key)),
    ...adviseOnDs(zone, atApex(TYPE.DS), keys),
    ...nsec3.flatMap((parameters) => adviseOnNsec3(zone, parameters)),
  ];
  return {
    findings,
    validUntil: Math.min(...own.map(({ signature }) => serialTime(signature.expiration, horizon.now))),
  };
}

async function checkDenial(zone: Name, probe: Probe): Promise<{ links: readonly Link[]; findings: Draft[] }> {
  const name = attempt(() => zone.child(ABSENT_LABEL));
  if (!(name instanceof Name)) return { links: [], findings: [] };
  // A wildcard may answer, and a question for a CNAME is never led elsewhere.
  const question = { name, type: TYPE.CNAME };
  try {
    const denial = await probe.examine(question);
    const findings = (denial.status === 'bogus' ? checkChain(denial) : []).map((finding) => ({
      ...finding,
      message: `${zone} cannot prove that a name is absent: ${finding.message}`,
    }));
    return { links: denial.links, findings };
  } catch (error) {
    return { links: [], findings: [failureToAsk(question, error)] };
  }
}
