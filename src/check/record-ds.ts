/** Makes the DS records that a zone's operator gives to the registrar (RFC 4034 section 5). */

import { createHash } from 'node:crypto';
import { abortable } from '../base/abortable.js';
import { toBase64, toHex } from '../base/bytes.js';
import type { Code, ErrorCode, OpenCode } from '../base/codes.js';
import { type DnsproofError, inputError } from '../base/errors.js';
import { printable } from '../base/text.js';
import { algorithmName, type Dnskey, KEY_FLAG, readDs } from '../dns/dnssec.js';
import { parseName } from '../dns/idna.js';
import { readable, setTypeOf } from '../dns/record.js';
import { type Include, streamZone, type ZoneRecord } from '../dns/text/zone.js';
import { TYPE } from '../dns/types.js';
import { type CheckOptions, toCheckTime } from './options.js';
import { Apex, isActive, listKeys } from './rules/apex.js';
import { checkKey } from './rules/keys.js';
import { openContent, type ZoneInput } from './zone/load.js';

/** Every validator and every registry must support SHA-256 (RFC 8624 section 3.3). */
const SHA256_DIGEST = 2;
const KEPT_TYPES = [TYPE.SOA, TYPE.DNSKEY, TYPE.CDS];

export interface DsOptions extends Pick<CheckOptions, 'at' | 'signal'> {
  /** Reads the file that a `$INCLUDE` names. Without it, `$INCLUDE` and `$GENERATE` are refused. */
  readonly include?: Include | undefined;
}

/** One DS record, with the fields that registrars' forms ask for. */
export interface DsRecord {
  readonly name: string;
  readonly keyTag: number;
  readonly algorithm: number;
  readonly algorithmName: string;
  readonly digestType: number;
  /** The digest, in hex. */
  readonly digest: string;
  /** Some registries take the key itself, by its `flags` and its `publicKey` in base64, and make the DS themselves. */
  readonly flags: number;
  readonly publicKey: string;
  /** A line for the parent's zone file, or for a file of trust anchors. */
  readonly line: string;
}

export interface DsPublication {
  readonly records: readonly DsRecord[];
  readonly warnings: readonly { readonly code: OpenCode<Code>; readonly message: string }[];
}

/**
 * Makes a SHA-256 DS record for each key-signing key in a zone, or in a file of DNSKEY records such as BIND's `.key`
 * files. It rejects with an `input` error if the text does not parse, or has no key that a DS could name.
 *
 * @example
 * const { records } = await recordDs({ content: await readFile('example.com.zone.signed') });
 * for (const { line } of records) console.log(line);
 */
export async function recordDs(input: ZoneInput, options: DsOptions = {}): Promise<DsPublication> {
  const { now } = toCheckTime(options);
  const records = await abortable(options.signal, () => readKeyRecords(input, options.include));
  const origin = records.find(({ type }) => type === TYPE.SOA)?.name;
  const owners = origin ? [origin] : new Map(records.map(({ name }) => [name.key, name])).values();
  const apexes = [...owners].map(
    (name) =>
      new Apex(
        name,
        records.filter((record) => record.name.equals(name)),
        now,
      ),
  );
  const chosen = apexes.flatMap((apex) => chooseKeys(apex).map((key) => ({ apex, key })));
  if (chosen.length === 0) {
    const keys = apexes.flatMap(({ keys }) => keys);
    const cause = keys.length > 0 ? `has no usable key-signing key, only ${listKeys(keys)}` : 'has no DNSKEY record';
    throw refuse(input, 'no-ksk', `${cause}; give the signed zone, or the .key file of its key-signing key`);
  }
  return {
    records: chosen.map(({ apex, key }) => toDsRecord(apex, key)),
    warnings: chosen.flatMap(({ apex, key }) => [...advise(apex, key)]),
  };
}

async function readKeyRecords(input: ZoneInput, include: Include | undefined): Promise<ZoneRecord[]> {
  const content = openContent(input);
  const origin = input.origin === undefined ? undefined : parseName(input.origin);
  const records: ZoneRecord[] = [];
  // A key file gives no TTL, and none is needed here.
  for (const record of streamZone(content, { file: input.file, origin, include, ttl: 0 })) {
    if (record instanceof Promise) await record;
    else if (KEPT_TYPES.includes(setTypeOf(record))) records.push(record);
  }
  return records;
}

/** The keys with the SEP flag. A zone that has none may still have keys that sign its DNSKEY set, and these serve too. */
function chooseKeys(apex: Apex): Dnskey[] {
  const usable = apex.keys.filter(
    (key) => isActive(key) && !checkKey(apex, key).some(({ code }) => code === 'malformed-key'),
  );
  const flagged = usable.filter(({ flags }) => flags & KEY_FLAG.SEP);
  if (flagged.length > 0 || apex.links(TYPE.DNSKEY).length === 0) return flagged;
  return usable.filter((key) => apex.isEntryPoint(key));
}

function toDsRecord(apex: Apex, { keyTag, algorithm, flags, publicKey, rdata }: Dnskey): DsRecord {
  const name = apex.name.canonical();
  const digest = toHex(createHash('sha256').update(name.wire).update(rdata).digest()).toUpperCase();
  const line = `${name} IN DS ${keyTag} ${algorithm} ${SHA256_DIGEST} ${digest}`;
  const key = { flags, publicKey: toBase64(publicKey) };
  return {
    name: String(name),
    keyTag,
    algorithm,
    algorithmName: algorithmName(algorithm),
    digestType: SHA256_DIGEST,
    digest,
    ...key,
    line,
  };
}

/** The reasons to think twice before publishing a key's DS. */
function* advise(apex: Apex, key: Dnskey): Generator<DsPublication['warnings'][number]> {
  for (const { code, message } of checkKey(apex, key)) yield { code, message };
  const about = `${listKeys([key])} of ${apex.name}`;
  if (apex.soa && apex.links(TYPE.DNSKEY).length === 0) {
    yield {
      code: 'unsigned',
      message: `the DNSKEY set has no valid signature, so the DS for ${about} breaks the zone until it is signed`,
    };
  } else if (!apex.isEntryPoint(key)) {
    yield {
      code: 'keys-not-self-signed',
      message: `${about} does not sign the DNSKEY set, so its DS must not be the only one`,
    };
  }
  const cds = readable(apex.rdatas(TYPE.CDS), readDs);
  if (cds.length > 0 && !cds.some(({ keyTag, algorithm }) => keyTag === key.keyTag && algorithm === key.algorithm)) {
    yield {
      code: 'cds-mismatch',
      message: `the zone's CDS records do not ask for ${about}; it may be on its way in or out`,
    };
  }
}

function refuse({ file }: ZoneInput, code: ErrorCode, cause: string): DnsproofError {
  return inputError(code, `${file === undefined ? 'the text' : printable(file)} ${cause}`, { file });
}
