/** Makes the TLSA, SSHFP and OPENPGPKEY records that owners publish. */

import { toBase64 } from '../../base/bytes.js';
import type { ErrorCode } from '../../base/codes.js';
import { inputError, usageError } from '../../base/errors.js';
import { listFirst } from '../../base/text.js';
import {
  formatSshfp,
  formatTlsa,
  MATCHING,
  MATCHING_TYPES,
  SELECTOR,
  SELECTORS,
  USAGE,
  USAGES,
} from '../../dns/fingerprints.js';
import { MAX_VALUE_BYTES, type Publication, type RecordOptions, toRecordToPublish } from '../../dns/publish.js';
import { starttlsOnPort, tlsaName } from './discover.js';
import { hostNameOf, parseTarget } from './lookups.js';
import { checkUserIds, inLowerCase, ownerOf, parseMailbox } from './openpgp/openpgpkey.js';
import { readKeyFile } from './openpgp/packets.js';
import { readHostKeys, toSshfp } from './ssh/keys.js';
import type { DaneProblem } from './status.js';
import { associationData, whyUnusable } from './tlsa.js';
import { type Certificate, type CertificateInput, readChain } from './x509/certificate.js';
import { buildPath } from './x509/path.js';

/** Each field is its number, or its mnemonic from RFC 7218. The default is 3 1 1, as RFC 7671 recommends. */
export interface TlsaRecordOptions extends RecordOptions {
  readonly usage?: number | string | undefined;
  readonly selector?: number | string | undefined;
  readonly matchingType?: number | string | undefined;
}

/**
 * Makes the TLSA record for `HOST` or `HOST:PORT`. For usages 0 and 2 it names the issuer of the chain's first
 * certificate, or that certificate itself if it is a CA.
 *
 * @example
 * const { records } = recordTlsa('mx.example.com:25', pem);
 */
export function recordTlsa(
  target: string,
  cert: CertificateInput,
  options: TlsaRecordOptions = {},
): Publication<{ readonly dane: number }, 'TLSA'> {
  const { name: host, port = 443 } = parseTarget(target);
  const form = {
    usage: parseField('usage', options.usage ?? USAGE.DANE_EE, USAGES),
    selector: parseField('selector', options.selector ?? SELECTOR.SPKI, SELECTORS),
    matchingType: parseField('matching type', options.matchingType ?? MATCHING.SHA256, MATCHING_TYPES),
  };
  const chain = readChain(cert);
  const isForIssuer = form.usage === USAGE.DANE_TA || form.usage === USAGE.PKIX_TA;
  const certificate = isForIssuer ? issuerIn(chain) : chain[0]!;
  const record = { ...form, data: checkSize(associationData(certificate, form)) };
  const unusable = whyUnusable(record, starttlsOnPort(port) === 'smtp');
  const cautions: [boolean, ErrorCode, string][] = [
    [unusable !== undefined, 'unusable-record', `the record is unusable: ${unusable}`],
    [
      !isForIssuer && form.selector === SELECTOR.CERT,
      'breaks-at-renewal',
      'selector 0 names the whole certificate, so the record breaks at every renewal, even with the same key',
    ],
    [
      form.matchingType === MATCHING.FULL,
      'large-record',
      'matching type 0 makes a large answer, which some networks drop; RFC 7671 advises a digest',
    ],
    [
      !isForIssuer && chain.some((other) => other !== certificate && other.x509.checkIssued(certificate.x509)),
      'chain-order',
      `the first certificate, ${certificate.label}, has issued another in the file; the server’s own must come first`,
    ],
  ];
  const value = formatTlsa(record);
  return {
    records: [toRecordToPublish({ name: tlsaName(host, port), domain: host, type: 'TLSA', value }, options)],
    warnings: cautions.flatMap(([applies, code, message]) => (applies ? { code, message } : [])),
    check: { name: hostNameOf(host), dane: port },
  };
}

function parseField(field: string, value: number | string, mnemonics: readonly string[]): number {
  const text = `${value}`.toLowerCase();
  const number = mnemonics.findIndex((mnemonic, at) => text === `${at}` || text === mnemonic.toLowerCase());
  if (number >= 0) return number;
  const choices = mnemonics.map((mnemonic, at) => `${at} (${mnemonic})`).join(', ');
  throw usageError('bad-argument', `the ${field} must be one of ${choices}`);
}

function issuerIn(chain: readonly Certificate[]): Certificate {
  const [first] = chain as [Certificate];
  const issuer = first.x509.ca ? first : buildPath(first, chain, [], Date.now() / 1000)[1];
  if (issuer) return issuer;
  throw inputError('no-issuer', `usages 0 and 2 name a CA, and the issuer of ${first.label} is not in the chain`);
}

function checkSize(data: Uint8Array): Uint8Array {
  if (data.length <= MAX_VALUE_BYTES) return data;
  throw inputError('input-too-large', `the record would have ${data.length} bytes, over the limit of 50,000`);
}

/**
 * Makes a SHA-256 SSHFP record for each public key in `keys`, which is what .pub files or ssh-keyscan hold.
 *
 * @example
 * const { records } = recordSshfp('ssh.example.com', await readFile('/etc/ssh/ssh_host_ed25519_key.pub'));
 */
export function recordSshfp(
  target: string,
  keys: string | Uint8Array,
  options: RecordOptions = {},
): Publication<{ readonly sshfp: true | number }, 'SSHFP'> {
  const { name, port } = parseTarget(target);
  const records = readHostKeys(keys).map((key) => toSshfp(key));
  const isShared = new Set(records.map(({ algorithm }) => algorithm)).size < records.length;
  const message = 'two of the keys have one algorithm, and OpenSSH’s VerifyHostKeyDNS then refuses both';
  return {
    records: records.map((record) =>
      toRecordToPublish({ name, domain: name, type: 'SSHFP', value: formatSshfp(record) }, options),
    ),
    warnings: isShared ? [{ code: 'openssh-would-refuse', message }] : [],
    check: { name: hostNameOf(name), sshfp: port ?? true },
  };
}

/**
 * Makes the OPENPGPKEY record for an address, from one public key in binary or ASCII armor. An address with capitals
 * gets a second record, for lower case, which is where GnuPG looks.
 *
 * @example
 * const { records } = recordOpenpgpkey('alice@example.com', await readFile('alice.asc'));
 */
export function recordOpenpgpkey(
  email: string,
  key: string | Uint8Array,
  options: RecordOptions = {},
): Publication<{ readonly type: 'OPENPGPKEY' }, 'OPENPGPKEY'> {
  const mailbox = parseMailbox(email);
  const keys = readKeyFile(key);
  // RFC 7929 section 2: a record holds one key. A whole keyring is more likely a slip than a wish for several.
  if (keys.length > 1) {
    const listed = listFirst(
      keys.map(({ fingerprint }) => fingerprint),
      2,
    );
    throw inputError('bad-key', `the file holds ${keys.length} keys, ${listed}; export only the one to publish`);
  }
  const value = toBase64(checkSize(keys[0]!.bytes));
  const owners = new Map([mailbox, inLowerCase(mailbox)].map((one) => [one.localPart, ownerOf(one)]));
  const problem: DaneProblem | undefined = checkUserIds(keys[0]!, mailbox);
  return {
    records: [...owners.values()].map((name) =>
      toRecordToPublish({ name, domain: mailbox.domain, type: 'OPENPGPKEY', value }, options),
    ),
    warnings: problem ? [problem] : [],
    check: { name: hostNameOf(ownerOf(mailbox)), type: 'OPENPGPKEY' },
  };
}
