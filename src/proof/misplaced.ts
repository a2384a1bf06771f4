/** Looks for a record that is proven absent at the names where it lands by mistake. Nothing rests on the answers. */
import { abortable } from '../base/abortable.js';
import { fromHex } from '../base/bytes.js';
import { attempt, DnsproofError } from '../base/errors.js';
import { readRrsig } from '../dns/dnssec.js';
import type { Name } from '../dns/name.js';
import { misplacedRecord, withOriginAdded } from '../dns/publish.js';
import { TYPE } from '../dns/types.js';
import { type ProveOptions, proveQuestion } from './prove.js';
import { readWireProof } from './wire.js';

export interface Search {
  /** Where the record belongs, and the proof that it is not there. */
  readonly name: Name;
  readonly proof: Uint8Array;
  /** The protocol's own misspellings of the name. A doubled origin is always tried. */
  readonly guesses?: readonly Name[];
  readonly types?: readonly number[];
  /** Whether a set is the protocol's. */
  isMeant(rdatas: readonly Uint8Array[], type: number): boolean;
}

export async function findMisplaced(
  { name, proof, guesses = [], types = [TYPE.TXT], isMeant }: Search,
  { source, anchors, at, grace, signal }: Omit<ProveOptions, 'type'>,
): Promise<ReturnType<typeof misplacedRecord>[]> {
  return abortable(signal, async () => {
    const zone = zoneOf(name, proof);
    const doubled = zone && zone.labelCount > 0 ? withOriginAdded(name, zone) : undefined;
    const holds = async (guess: Name, type: number): Promise<boolean> => {
      try {
        const { records } = (await proveQuestion({ name: guess, type }, { source, anchors, at, grace, signal }))
          .verdict;
        const rdatas = records.map(({ rdata }) => fromHex(rdata)!);
        return rdatas.length > 0 && isMeant(rdatas, type);
      } catch (error) {
        if (error instanceof DnsproofError) return false;
        throw error;
      }
    };
    const found = await Promise.all(
      [...guesses, ...(doubled ? [doubled] : [])].map(async (guess) =>
        (await Promise.all(types.map((type) => holds(guess, type)))).includes(true)
          ? [misplacedRecord(guess, name)]
          : [],
      ),
    );
    return found.flat();
  });
}

/** The deepest signer above a name. */
function zoneOf(name: Name, proof: Uint8Array): Name | undefined {
  return readWireProof(proof)
    .records.flatMap(({ type, rdata }) => {
      const signature = type === TYPE.RRSIG && attempt(() => readRrsig(rdata));
      return signature && !(signature instanceof DnsproofError) && name.isWithin(signature.signer)
        ? [signature.signer]
        : [];
    })
    .sort((a, b) => b.labelCount - a.labelCount)[0];
}
