import { concatBytes, toLatin1 } from '../base/bytes.js';
import { attempt, DnsproofError } from '../base/errors.js';
import { readStrings } from '../dns/record.js';

/** The RDATAs that `read` can read. */
export function readable<T>(rdatas: readonly Uint8Array[], read: (rdata: Uint8Array) => T): T[] {
  return rdatas.map((rdata) => attempt(() => read(rdata))).filter((one): one is T => !(one instanceof DnsproofError));
}

/** A text record's strings as one, with a character a byte. */
export function joinStrings(rdata: Uint8Array): string {
  return toLatin1(concatBytes(readStrings(rdata)));
}
