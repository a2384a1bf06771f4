/** The draft's state machine. It checks a chain's structure, and leaves every DNSSEC rule to the proof library. */
import { equalBytes } from '../../../base/bytes.js';
import { type DnsproofError, refusedError } from '../../../base/errors.js';
import { Writer } from '../../../base/writer.js';
import { KEY_FLAG, readDnskey, readRrsig } from '../../../dns/dnssec.js';
import { formatQuestion } from '../../../dns/message.js';
import { Name } from '../../../dns/name.js';
import { encodeRecords, type ResourceRecord, readTarget } from '../../../dns/record.js';
import { CLASS_IN, TYPE, typeName } from '../../../dns/types.js';
import { examineAsync } from '../../../proof/fetched.js';
import type { Anchors, TrustOptions } from '../../../proof/options.js';
import type { Link } from '../../../proof/outcome.js';
import { toVerdict } from '../../../proof/report.js';
import { RecordPool, type RRset } from '../../../proof/rrset.js';
import { wildcardParent } from '../../../proof/signature.js';
import type { Verdict } from '../../../proof/verdict.js';
import { isDnslinkName } from '../path.js';
import { type Entering, isAlias, type Leaving, signatureFields, type ZonePair } from './codec.js';

/** A set as the chain states it. */
interface Step {
  readonly records: readonly ResourceRecord[];
  readonly set: RRset;
  /** The key that must have signed it, where the chain names one. */
  readonly key: Uint8Array | undefined;
}

const badChain = (cause: string): DnsproofError => refusedError('bad-chain', `the named CAR's chain ${cause}`);

/** Judges a chain as a proof of the TXT set at `target`. A fault in its structure throws. */
export async function validateChain(
  pairs: readonly ZonePair[],
  target: Name,
  trust: TrustOptions,
): Promise<{ verdict: Verdict; proof: Uint8Array }> {
  const steps = walk(pairs, target);
  const distinct = steps.filter((step, at) => steps.findIndex(({ set }) => isSameSet(set, step.set)) === at);
  const proof = encodeRecords(distinct.flatMap(({ records }) => records));
  const { evaluation, request } = await examineAsync(proof, { ...trust, name: String(target), type: TYPE.TXT });
  if (evaluation.status === 'secure') requireRelied(steps, evaluation.links, request.anchors);
  return { verdict: toVerdict(evaluation, request), proof };
}

/**
 * Finds the name that a chain is about. A DNAME does not state the name that it rewrote, so the aliases are undone from
 * the last to the first.
 */
export function subjectOf(pairs: readonly ZonePair[]): Name {
  let name: Name | undefined;
  for (const { leaving } of pairs.toReversed()) {
    if (leaving.type === TYPE.DS) continue;
    const to = leaving.type === TYPE.DNAME ? readTarget(leaving.rdatas[0]!) : undefined;
    name = to ? (name?.isBelow(to) ? name.rebase(to, leaving.nextName) : undefined) : leaving.nextName;
  }
  if (!name || !isDnslinkName(name)) throw badChain('is about no _dnslink name');
  return name.canonical();
}

function walk(pairs: readonly ZonePair[], asked: Name): Step[] {
  const steps: Step[] = [];
  const zones = [Name.ROOT];
  let target = asked;
  let mustEnter = true;
  for (const [at, { entering, leaving }] of pairs.entries()) {
    const zone = zones.at(-1)!;
    if (mustEnter !== Boolean(entering))
      throw badChain(`${mustEnter ? 'lacks an' : 'has a stray'} Entering for ${zone}`);
    if (entering) steps.push(toStep({ ...entering, nextName: zone, type: TYPE.DNSKEY, rdatas: entering.keys }, zone));
    steps.push(toStep(leaving, zone, entering && entryKey(entering, leaving, zone)));

    const { nextName, type, rdatas } = leaving;
    if (!nextName.isWithin(zone) || !leadsTo(leaving, zone, target)) {
      const set = formatQuestion({ name: nextName, type });
      throw refusedError(
        'wrong-name',
        `the named CAR is not about ${asked}: ${set} does not lead from ${zone} to ${target}`,
      );
    }
    mustEnter = type === TYPE.DS;
    if (mustEnter) zones.push(nextName);
    else if (isAlias(type)) {
      const rewritten = target.rebase(nextName, readTarget(rdatas[0]!));
      if (!rewritten) throw badChain(`turns ${target} into a name of over 255 bytes`);
      target = rewritten;
      while (!target.isWithin(zones.at(-1)!)) zones.pop();
    } else if (type !== TYPE.TXT) throw badChain(`ends in ${typeName(type)}, not TXT`);
    else if (at < pairs.length - 1) throw badChain('goes on after its TXT set');
    else if (!isDnslinkName(target)) throw badChain(`ends at ${target}, which does not start with _dnslink`);
    else return steps;
  }
  throw badChain('ends before a TXT set');
}

function leadsTo({ nextName, type }: Leaving, zone: Name, target: Name): boolean {
  if (type === TYPE.DS) return nextName.isBelow(zone) && target.isWithin(nextName);
  return type === TYPE.DNAME ? target.isBelow(nextName) : target.equals(nextName);
}

function entryKey({ entryKeyIndex, keys }: Entering, { signature }: Leaving, zone: Name): Uint8Array {
  const rdata = keys[entryKeyIndex];
  const key = rdata && rdata.length >= 4 ? readDnskey(rdata) : undefined;
  if (!key || !(key.flags & KEY_FLAG.ZONE))
    throw badChain(`has an entry_key_index for ${zone} that selects no zone key`);
  if (key.keyTag !== signature.keyTag) throw badChain(`leaves ${zone} by another key than its entry key`);
  return key.rdata;
}

function toStep({ nextName: name, type, signature, rdatas }: Leaving, zone: Name, key?: Uint8Array): Step {
  const fields = signatureFields(signature).finish();
  const rrsig = new Writer().u16(type).bytes(fields).bytes(zone.wire).bytes(signature.signature).finish();
  const common = { name, class: CLASS_IN, ttl: signature.originalTtl };
  const records = [
    ...rdatas.map((rdata) => ({ ...common, type, rdata })),
    { ...common, type: TYPE.RRSIG, rdata: rrsig },
  ];
  if (type === TYPE.RRSIG) throw badChain('ends in RRSIG, not TXT');
  const set = new RecordPool(records).groups[0]!;
  if (wildcardParent({ set, signature: readRrsig(rrsig) })) {
    throw refusedError('wildcard', `${formatQuestion(set)} comes from a wildcard, which a named CAR cannot prove`);
  }
  return { records, set, key };
}

/**
 * Requires that the verifier relied on every step. It ignores records that it does not need, but the draft fails a
 * chain in which any step does not hold.
 */
function requireRelied(steps: readonly Step[], links: readonly Link[], anchors: Anchors): void {
  for (const { set, key } of steps) {
    const signature = set.signatures[0]!;
    const link = links.find((one) => isSameSet({ ...one.set, signatures: [one.signature] }, set));
    // Nothing above one of the user's own anchors can be checked, and nothing rests on it.
    if (!link && anchors.some(({ name }) => name.isBelow(signature.signer))) continue;
    if (!link) throw badChain(`holds a ${formatQuestion(set)} that is not the one proven`);
    if (key && !equalBytes(key, link.key.rdata))
      throw badChain(`leaves ${signature.signer} by another key than its entry key`);
  }
}

function isSameSet(a: RRset, b: RRset): boolean {
  return (
    a.name.equals(b.name) &&
    equalBytes(a.signatures[0]!.rdata, b.signatures[0]!.rdata) &&
    a.rdatas.length === b.rdatas.length &&
    a.rdatas.every((rdata, at) => equalBytes(rdata, b.rdatas[at]!))
  );
}
