import { attempt, DnsproofError } from '../base/errors.js';

/** The RDATAs that `read` can read. */
export function readable<T>(rdatas: readonly Uint8Array[], read: (rdata: Uint8Array) => T): T[] {
  return rdatas.map((rdata) => attempt(() => read(rdata))).filter((one): one is T => !(one instanceof DnsproofError));
}
