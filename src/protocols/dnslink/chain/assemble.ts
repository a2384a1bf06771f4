/** Lays an RFC 9102 proof out as the head of a named CAR, where the format can hold it. */
import { equalBytes } from '../../../base/bytes.js';
import { attempt, DnsproofError, refusedError } from '../../../base/errors.js';
import { Name } from '../../../dns/name.js';
import { TYPE } from '../../../dns/types.js';
import { LIMITS } from '../../../proof/limits.js';
import type { TrustOptions } from '../../../proof/options.js';
import type { Link } from '../../../proof/outcome.js';
import { wildcardParent } from '../../../proof/signature.js';
import { examine } from '../../../proof/verify.js';
import { isDnslinkName } from '../path.js';
import type { Resolution } from '../resolution.js';
import { encodeChain, type ZonePair } from './codec.js';

export function noNamedCar(cause: string): DnsproofError {
  return refusedError('no-named-car', `a named CAR cannot hold this name: ${cause}`);
}

/** Encodes the chain of a resolution that has reached its content. It throws if a named CAR cannot hold that. */
export function assembleChain({ proofs, result, isUnsigned }: Resolution, trust: TrustOptions): Uint8Array {
  const [first, second] = result.links;
  if (!first?.verdict) throw noNamedCar('it is no domain');
  if (isUnsigned) throw noNamedCar('DNSSEC does not cover it');
  if (second) throw noNamedCar(`it links to ${second.from}`);
  const { evaluation } = examine(proofs[0]!, { ...trust, name: first.verdict.name!, type: TYPE.TXT });
  if (evaluation.status !== 'secure') throw noNamedCar('its proof has expired');
  const { links, hops, answers } = evaluation;
  if (links.some(wildcardParent)) throw noNamedCar('it comes from a wildcard');
  const { name } = answers[0]!.set;
  if (!isDnslinkName(name)) throw noNamedCar(`it is an alias of ${name}, which does not start with _dnslink`);

  const find = (zone: Name, type: number): Link => {
    const link = links.find(({ set }) => set.type === type && set.name.equals(zone));
    if (!link) throw noNamedCar('its proof starts at an anchor below the root');
    return link;
  };
  const pairs: ZonePair[] = [];
  const zones: Name[] = [];
  /** Adds the delegations down to the zone that signed `link`, as far as they are not on the stack, and then `link`. */
  const add = (link: Link): void => {
    const zone = link.signature.signer;
    const leaving = {
      nextName: link.set.name,
      type: link.set.type,
      signature: link.signature,
      rdatas: link.set.rdatas,
    };
    if (zones.at(-1)?.equals(zone)) {
      pairs.push({ leaving });
      return;
    }
    if (!zone.equals(Name.ROOT)) add(find(zone, TYPE.DS));
    else if (zones.length > 0) throw noNamedCar('its zones overlap');
    const { set, signature } = find(zone, TYPE.DNSKEY);
    const entryKeyIndex = set.rdatas.findIndex((rdata) => equalBytes(rdata, link.key.rdata));
    pairs.push({ entering: { entryKeyIndex, signature, keys: set.rdatas }, leaving });
    zones.push(zone);
  };
  for (const { link, to } of hops) {
    add(link);
    while (!to.isWithin(zones.at(-1)!)) zones.pop();
  }
  add(answers[0]!);

  const chain = attempt(() => encodeChain(pairs));
  if (chain instanceof DnsproofError || chain.length > LIMITS.proofBytes) throw noNamedCar('its proof is too large');
  return chain;
}
