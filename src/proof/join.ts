import { questionKey } from '../dns/message.js';
import { encodeRecords, type ResourceRecord, setTypeOf } from '../dns/record.js';
import { TYPE } from '../dns/types.js';
import { readWireProof } from './wire.js';

/** Several proofs as one, with what they share given once. The result may be over the size limit of a proof. */
export function joinProofs(proofs: readonly Uint8Array[]): Uint8Array {
  const held = new Set<string>();
  const records = proofs.flatMap((proof) => {
    const fresh = readWireProof(proof).records.filter((record) => !held.has(setKey(record)));
    for (const record of fresh) held.add(setKey(record));
    return fresh;
  });
  return encodeRecords(records);
}

/** Two versions of a set would make one that nobody signed. Denial records stand alone, so theirs can mix. */
function setKey(record: ResourceRecord): string {
  const type = setTypeOf(record);
  return (
    questionKey({ name: record.name, type }) + (type === TYPE.NSEC || type === TYPE.NSEC3 ? record.rdata.join() : '')
  );
}
