/**
 * Guesses a zone's origin from its file's name, for a file that leaves the origin to the name server's configuration.
 */
import { basename } from 'node:path';
import { attempt, DnsproofError, inputError } from '../base/errors.js';
import { printable } from '../base/text.js';
import { readDnskey, serialTime } from '../dns/dnssec.js';
import { parseName } from '../dns/idna.js';
import type { Name } from '../dns/name.js';
import { streamZone, type ZoneRecord } from '../dns/text/zone.js';
import { TYPE } from '../dns/types.js';
import { Budget } from '../proof/budget.js';
import { ImportedKeys } from '../proof/memory.js';
import { Failure } from '../proof/outcome.js';
import { RecordPool } from '../proof/rrset.js';
import { checkSignature, wildcardParent } from '../proof/signature.js';
import { includeFile } from './include.js';
import { HEAD_BYTES } from './zone-files.js';

const HEAD_RECORDS = 200;
const AFFIXES = /^db\.|(\.zone|\.db)?(\.signed)?(\.txt)?(\.gz)?$/gi;
/** The codes with which a signature fails when its zone is read with the wrong origin. */
const WRONG_ORIGIN_CODES = ['wrong-signer', 'missing-ds', 'wrong-labels', 'bad-signature'];

/**
 * Returns the origin that a file's name suggests, or undefined if the file gives its own. It throws if the name
 * suggests no origin, or one that the records contradict.
 */
export async function guessOrigin(file: string, head: Uint8Array): Promise<Name | undefined> {
  const { records, error } = await readHead(file, head, undefined);
  if (records.some(({ type }) => type === TYPE.SOA) || (error?.cause as DnsproofError)?.code !== 'no-origin') {
    return undefined;
  }
  const fileName = basename(file);
  const stem = fileName.replace(AFFIXES, '');
  const origin = attempt(() => parseName(stem === 'root' ? '.' : stem));
  if (origin instanceof DnsproofError) throw error;
  const fits = fitsOrigin((await readHead(file, head, origin)).records);
  // A file name of one word, such as "export" or "stdin", is taken for the origin only if a signature confirms it.
  const isLikely = stem.includes('.') || /^db\.|\.(zone|db|signed)\b/i.test(fileName);
  if (fits ?? isLikely) return origin;
  if (!isLikely) throw error;
  const message = `${printable(file)} needs a $ORIGIN line: the origin guessed from its name, ${origin}, does not fit its records`;
  throw inputError('wrong-origin', message, { file });
}

async function readHead(
  file: string,
  head: Uint8Array,
  origin: Name | undefined,
): Promise<{ records: ZoneRecord[]; error?: DnsproofError }> {
  const records: ZoneRecord[] = [];
  // `head` holds only the first bytes of a long file, so its last line may be cut short, and is dropped.
  const lines =
    head.length < HEAD_BYTES ? head : head.subarray(0, head.findLastIndex((byte) => byte === 10 || byte === 13) + 1);
  try {
    for (const record of streamZone(lines, { file, origin, include: includeFile })) {
      if (record instanceof Promise) await record;
      else if (records.push(record) === HEAD_RECORDS) break;
    }
    return { records };
  } catch (error) {
    if (error instanceof DnsproofError) return { records, error };
    throw error;
  }
}

/**
 * Whether the records were read with the right origin. A signature covers the full names, so one valid signature proves
 * that they were. The result is undefined if the records do not show it either way.
 */
function fitsOrigin(records: readonly ZoneRecord[]): boolean | undefined {
  const name = records.find(({ type }) => type === TYPE.SOA)?.name;
  if (!name) return undefined;
  const pool = new RecordPool(records.filter((record) => record.name.equals(name)));
  const keys = (pool.find(name, TYPE.DNSKEY)[0]?.rdatas ?? []).filter(({ length }) => length > 4).map(readDnskey);
  const memory = new ImportedKeys();
  const outcomes = pool.sets().flatMap((set) =>
    set.signatures.map((signature) => {
      const now = serialTime(signature.inception, 0);
      // Trying many keys with one tag could exceed the verifier's work budget, so only the first is tried.
      const signer = { name, keys: keys.filter(({ keyTag }) => keyTag === signature.keyTag).slice(0, 1) };
      const result = checkSignature(set, signature, signer, { now, grace: 0, budget: new Budget(), memory });
      if (wildcardParent({ set, signature })) return 'wrong-labels';
      return result instanceof Failure ? result.code : 'holds';
    }),
  );
  if (outcomes.includes('holds')) return true;
  const isMostlyOutside = 2 * records.filter((record) => !record.name.isWithin(name)).length >= records.length;
  return isMostlyOutside || (outcomes.length > 0 && outcomes.every((one) => WRONG_ORIGIN_CODES.includes(one)))
    ? false
    : undefined;
}
