/** One name's TXT set: proven, or where the caller allows it, proven to be unsigned and then taken as it came. */
import { fromHex } from '../../base/bytes.js';
import { followAliases, MAX_ALIAS_HOPS } from '../../dns/aliases.js';
import { Name } from '../../dns/name.js';
import { readTarget } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import { type Proven, proveQuestion } from '../../proof/prove.js';
import type { Verdict } from '../../proof/verdict.js';
import { readWireProof } from '../../proof/wire.js';
import type { DnslinkOptions } from './result.js';

export interface TxtSet {
  /** The name's own proof, and then one for the target of each unsigned alias. */
  readonly parts: readonly Proven[];
  /** Undefined where the last part's verdict leaves nothing to read. */
  readonly rdatas: readonly Uint8Array[] | undefined;
}

export async function lookUpTxt(name: Name, { allowUnsigned, ...options }: DnslinkOptions): Promise<TxtSet> {
  const includeUnsigned = allowUnsigned === true;
  const parts: Proven[] = [];
  for (let owner = name; parts.length <= MAX_ALIAS_HOPS; ) {
    const part = await proveQuestion({ name: owner, type: TYPE.TXT }, { ...options, includeUnsigned });
    const { verdict, proof } = part;
    if (verdict.status !== 'insecure' || !includeUnsigned)
      return { parts: [...parts, part], rdatas: rdatasOf(verdict) };

    // Unsigned records count only from where the proven aliases end. Before that they would be forgeries.
    const unsigned = verdict.aliases.length > 0 ? Name.fromText(verdict.aliases.at(-1)!.target) : owner;
    const { aliases, answers } = followAliases(readWireProof(proof!).records, { name: unsigned, type: TYPE.TXT });
    const [alias] = aliases;
    parts.push(
      withinTtl(
        part,
        (alias ? [alias] : answers).map(({ ttl }) => Math.max(ttl | 0, 0)),
      ),
    );
    if (!alias) return { parts, rdatas: answers.map(({ rdata }) => rdata) };
    // The alias may lead back into a signed zone, whose signatures must then hold (RFC 4035 section 4.3).
    owner = readTarget(alias.rdata);
  }
  return { parts, rdatas: [] };
}

export function rdatasOf({ status, records }: Verdict): Uint8Array[] | undefined {
  return status === 'secure' ? records.map(({ rdata }) => fromHex(rdata)!) : undefined;
}

/** A verdict knows only the TTLs that were signed. */
function withinTtl({ verdict, proof, ttl }: Proven, ttls: readonly number[]): Proven {
  const maxCacheTtl = Math.min(verdict.maxCacheTtl, ...ttls);
  return { verdict: { ...verdict, maxCacheTtl }, proof, ttl: Math.min(ttl, maxCacheTtl) };
}
