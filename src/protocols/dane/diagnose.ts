/** Names the likely cause where no TLSA record authenticates a chain, and finds a record that would. */
import {
  abbreviate,
  EMPTY_HASH,
  formatTlsa,
  isHashOfNothing,
  MATCHING,
  SELECTOR,
  type Tlsa,
  USAGE,
} from '../../dns/fingerprints.js';
import { associationData, findMatch, isOverridden, type MatchOptions, matches } from './tlsa.js';
import type { Certificate } from './x509/certificate.js';
import { buildPath, isSelfSigned } from './x509/path.js';

/** The surest causes come first, and of a set's records the one with the surest cause is reported. */
const CAUSES = [
  'stale-digest',
  'wrong-selector',
  'wrong-usage',
  'anchor-not-in-path',
  'root-not-sent',
  'empty-hash',
  'certificate-changed',
  'key-changed',
  'issuer-changed',
] as const;

export interface Mismatch {
  readonly code: (typeof CAUSES)[number];
  readonly message: string;
}

const isForIssuer = ({ usage }: Tlsa): boolean => usage === USAGE.DANE_TA || usage === USAGE.PKIX_TA;

/** For a chain that none of the usable records matches. */
export function diagnose(chain: readonly Certificate[], records: readonly Tlsa[], options: MatchOptions): Mismatch {
  const path = buildPath(chain[0]!, chain, [], options.now);
  const [surest] = records
    .map((record) => ({ record, ...causeOf(record, { chain, path, records, options }) }))
    .sort((a, b) => CAUSES.indexOf(a.code) - CAUSES.indexOf(b.code));
  const { record, code, message } = surest!;
  const subject = abbreviate(formatTlsa(record));
  const others = records.length > 1 ? `none of the ${records.length} usable records matches. ` : '';
  return { code, message: `${others}${subject} does not match: ${message}` };
}

/** What a record is judged against: the chain as sent, the path built from it, and the other usable records. */
interface Context {
  readonly chain: readonly Certificate[];
  readonly path: readonly Certificate[];
  readonly records: readonly Tlsa[];
  readonly options: MatchOptions;
}

function causeOf(record: Tlsa, context: Context): Mismatch {
  const { chain, path, records } = context;
  if (isHashOfNothing(record.data)) return { code: 'empty-hash', message: EMPTY_HASH };
  const named = chain.find((one) => matches(record, one));
  if (named && (named === chain[0]) === isForIssuer(record)) {
    const message = isForIssuer(record)
      ? `its usage is for an issuer, but its data is of the server’s own certificate`
      : `its usage is for the server’s own certificate, but its data is of the issuer ${named.label}`;
    return { code: 'wrong-usage', message };
  }
  if (named && isOverridden(record, records)) {
    const message = 'its data is right, but clients use only the SHA-512 records beside it, which are stale';
    return { code: 'stale-digest', message };
  }
  if (named) {
    const message = `the server sends ${named.label}, but ${path[0]!.label} does not chain to it`;
    return { code: 'anchor-not-in-path', message };
  }
  const selector = record.selector === SELECTOR.CERT ? SELECTOR.SPKI : SELECTOR.CERT;
  if (chain.some((one) => matches({ ...record, selector }, one))) {
    const held = selector === SELECTOR.CERT ? 'a whole certificate' : 'a public key';
    return { code: 'wrong-selector', message: `its data is of ${held}, for which the selector is ${selector}` };
  }
  if (isForIssuer(record)) return missingIssuer(record, context);
  return record.selector === SELECTOR.CERT
    ? { code: 'certificate-changed', message: 'it names a whole certificate, and so breaks at every renewal' }
    : { code: 'key-changed', message: 'the certificate has another key, as after a renewal that makes a new one' };
}

function missingIssuer(record: Tlsa, { path, options }: Context): Mismatch {
  const top = path.at(-1)!;
  const root = options.roots().find((one) => top.x509.checkIssued(one.x509) && matches(record, one));
  if (root) {
    const message = `it names the root ${root.label}, which the server must then send, and does not`;
    return { code: 'root-not-sent', message };
  }
  const unsent = isSelfSigned(top) ? '' : `, or the record names ${top.issuerLabel}, which the server does not send`;
  const message = `the certificate is from ${path[0]!.issuerLabel}, so the CA may have changed its intermediate${unsent}`;
  return { code: 'issuer-changed', message };
}

/**
 * A record that would authenticate the chain if it were added to `records`. It names the issuer where the others all
 * do and the path to it is valid, and else the server's key.
 */
export function suggestRecord(
  chain: readonly Certificate[],
  records: readonly Tlsa[],
  options: MatchOptions,
): Tlsa | undefined {
  const [leaf, issuer] = buildPath(chain[0]!, chain, [], options.now);
  const recordFor = (usage: number, certificate: Certificate): Tlsa[] =>
    [MATCHING.SHA256, MATCHING.SHA512].map((matchingType) => {
      const form = { usage, selector: SELECTOR.SPKI, matchingType };
      return { ...form, data: associationData(certificate, form) };
    });
  const candidates = [
    ...(issuer && records.length > 0 && records.every(isForIssuer) ? recordFor(USAGE.DANE_TA, issuer) : []),
    ...recordFor(USAGE.DANE_EE, leaf!),
  ];
  return candidates.find((record) => {
    const match = findMatch(chain, [...records, record], options);
    return match && !match.fault;
  });
}
