/** The verdict on one certificate chain, given TLSA records that are already proven. */
import { X509Certificate } from 'node:crypto';
import { rootCertificates } from 'node:tls';
import { isHostName } from '../../base/address.js';
import { fromHex } from '../../base/bytes.js';
import { usageError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { formatTime, toSeconds } from '../../base/time.js';
import { abbreviate, formatTlsa, readTlsa, type Tlsa } from '../../dns/fingerprints.js';
import { diagnose, type Mismatch, suggestRecord } from './diagnose.js';
import { findMatch, type Match, type MatchOptions, whyUnusable } from './tlsa.js';
import { Certificate, type CertificateInput, readChain } from './x509/certificate.js';
import { fieldsOf } from './x509/fields.js';

/** Why a chain is not authenticated. */
export type ChainCode = Mismatch['code'] | NonNullable<Match['fault']>['code'] | 'no-usable-record';

/** What TLSA records say of one certificate chain. It is plain data. */
export interface ChainVerdict {
  /** `secure` if a record authenticates the chain, `refused` if none does, and `nodata` if none is usable. */
  readonly status: 'secure' | 'refused' | 'nodata';
  /** The server's own certificate. `keyType` is `RSA`, `ECDSA`, `EdDSA` or `other`. */
  readonly certificate: { readonly subject: string; readonly keyType: string; readonly notAfter: string | null };
  /** For `secure`: the record, and the certificate that it matched. The server's own has depth 0. */
  readonly match?: { readonly record: string; readonly depth: number; readonly subject: string | null };
  readonly reason?: { readonly code: ChainCode; readonly message: string };
  /** The data of a record that would authenticate this chain. Publish it only if the chain is your own. */
  readonly fix?: string;
}

export interface VerifyChainOptions {
  /** The host names, one of which the certificate must have. Only usage 3 ignores them. */
  readonly names: readonly string[];
  /** The time at which certificates must be valid. The default is now. */
  readonly at?: Date | undefined;
  /** The roots for usages 0 and 1. The default is Node's built-in list. */
  readonly ca?: CertificateInput | undefined;
  /** Applies the rule of SMTP, for which usages 0 and 1 are unusable. */
  readonly smtp?: boolean | undefined;
}

/**
 * Checks a certificate chain against TLSA records, offline. It takes the records on trust, so they must come from a
 * `secure` verdict: `verifyDane` and `checkDane` see to that themselves. A record is its text, or a verdict's record.
 *
 * @example
 * const { status, reason } = verifyChain(pem, verdict.records, { names: ['www.example.com'] });
 */
export function verifyChain(
  chain: CertificateInput,
  records: readonly (string | { readonly rdata: string })[],
  options: VerifyChainOptions,
): ChainVerdict {
  const { names, at = new Date(), ca, smtp = false } = options ?? {};
  if (
    !Array.isArray(names) ||
    names.length === 0 ||
    !names.every((one) => typeof one === 'string' && isHostName(one))
  ) {
    throw usageError('bad-argument', '`names` must be a list of one or more host names');
  }
  if (!(at instanceof Date) || Number.isNaN(at.getTime()))
    throw usageError('bad-argument', '`at` must be a valid Date');
  if (!Array.isArray(records)) throw usageError('bad-argument', 'the records must be a list');
  const usable = records.map(parseTlsa).filter((record) => !whyUnusable(record, smtp));
  const bare = names.map((name) => name.replace(/\.$/, ''));
  return judgeChain(readChain(chain), usable, { names: bare, now: toSeconds(at), roots: rootsOf(ca) });
}

function parseTlsa(record: string | { readonly rdata: string }): Tlsa {
  const [, ...fields] = /^\s*(\d{1,3})\s+(\d{1,3})\s+(\d{1,3})\s+([\da-f\s]+)$/i.exec(`${record}`) ?? [];
  const head = fields.slice(0, 3).map((field) => Math.min(Number(field), 255).toString(16).padStart(2, '0'));
  const hex = typeof record === 'string' ? head.join('') + fields[3]?.replace(/\s/g, '') : record?.rdata;
  const rdata = typeof hex === 'string' ? fromHex(hex) : undefined;
  if (rdata) return readTlsa(rdata);
  throw usageError('bad-argument', `${quote(`${record}`)} is not a TLSA record, which is three numbers and then hex`);
}

let builtInRoots: readonly Certificate[] | undefined;

/** A caller's roots are read at once, so that damaged ones are refused. Node's own are read at first need. */
export function rootsOf(ca: CertificateInput | undefined): MatchOptions['roots'] {
  const given = ca === undefined ? undefined : readChain(ca);
  return () => {
    if (given) return given;
    builtInRoots ??= rootCertificates.map((pem) => new Certificate(new X509Certificate(pem)));
    return builtInRoots;
  };
}

const KEY_TYPES: Readonly<Record<string, string>> = {
  rsa: 'RSA',
  'rsa-pss': 'RSA',
  ec: 'ECDSA',
  ed25519: 'EdDSA',
  ed448: 'EdDSA',
};

export function keyTypeOf({ key }: Certificate): string {
  return KEY_TYPES[key?.asymmetricKeyType ?? ''] ?? 'other';
}

export function judgeChain(
  chain: readonly Certificate[],
  usable: readonly Tlsa[],
  options: MatchOptions,
): ChainVerdict {
  const [leaf] = chain as [Certificate];
  const fields = fieldsOf(leaf);
  const notAfter = fields ? formatTime(fields.notAfter) : null;
  const certificate = { subject: leaf.subject, keyType: keyTypeOf(leaf), notAfter };
  const found = findMatch(chain, usable, options);
  if (found && !found.fault) {
    const match = { record: formatTlsa(found.record), depth: found.depth, subject: found.certificate?.subject ?? null };
    return { status: 'secure', certificate, match };
  }
  const suggested = suggestRecord(chain, usable, options);
  const rest = { certificate, ...(suggested && { fix: formatTlsa(suggested) }) };
  if (usable.length === 0) {
    return { status: 'nodata', reason: { code: 'no-usable-record', message: 'no TLSA record is usable' }, ...rest };
  }
  if (!found?.fault) return { status: 'refused', reason: diagnose(chain, usable, options), ...rest };
  const message = `${abbreviate(formatTlsa(found.record))} matches, but ${found.fault.message}`;
  return { status: 'refused', reason: { code: found.fault.code, message }, ...rest };
}
