/** Checks SSH host keys against proven SSHFP records (RFC 4255, RFC 6594). */

import { equalBytes, toBase64 } from '../../../base/bytes.js';
import type { ErrorCode } from '../../../base/codes.js';
import {
  abbreviate,
  formatSshfp,
  readSshfp,
  SSHFP_ALGORITHMS,
  SSHFP_DIGESTS,
  type Sshfp,
  whySshfpUnusable,
} from '../../../dns/fingerprints.js';
import type { Name } from '../../../dns/name.js';
import { TYPE } from '../../../dns/types.js';
import { type NetworkOptions, timeoutOf } from '../../../transport/options.js';
import {
  canonicalName,
  type Evidence,
  hostNameOf,
  type LookupOptions,
  Lookups,
  noAddress,
  parseTarget,
  proveAddresses,
  rdatasOf,
  unproven,
} from '../lookups.js';
import {
  conclude,
  type DaneProblem,
  type DaneStatus,
  mapConcurrently,
  type Outcome,
  outcome,
  outcomeOfFailure,
  skipLackingFamilies,
} from '../status.js';
import { formatKey, type HostKey, readHostKeys, toSshfp } from './keys.js';
import { scanHostKeys } from './scan.js';

export interface SshfpOptions extends LookupOptions, Pick<NetworkOptions, 'timeout' | 'proxy' | 'ca'> {
  /** Checks these public keys, as a .pub file holds them, and connects to no server. */
  readonly key?: string | Uint8Array | undefined;
}

/** One key of one address, or the reason why the address gave none. */
export interface SshfpCheck extends Outcome {
  /** Null for a key that the caller gave. */
  readonly address: string | null;
  /** `text` is as a .pub file has it, and `fingerprint` as ssh shows it. */
  readonly key?: { readonly type: string; readonly text: string; readonly fingerprint: string };
  /** For `secure`: the record that matched. */
  readonly match?: string;
  /** The data of the record that would match. Publish it only if the key is your own. */
  readonly fix?: string;
}

export interface SshfpResult extends Evidence {
  /** The worst over all keys. `secure` means that a proven record matches every key that was checked. */
  readonly status: DaneStatus;
  readonly reason?: DaneProblem | undefined;
  readonly name: string;
  readonly port: number;
  /** The name that holds the records, after any alias. */
  readonly sshfpName: string;
  /** `unusable` says why clients ignore a record. */
  readonly records: readonly { readonly data: string; readonly unusable?: string }[];
  readonly checks: readonly SshfpCheck[];
  /** A line of known_hosts for each key that a proven record matches, and for no other. */
  readonly knownHosts: readonly string[];
}

const SSH_PORT = 22;

/**
 * Proves a host's SSHFP records and addresses, and checks every key that each address offers. Fetching the keys needs
 * OpenSSH's ssh-keyscan. It rejects with a `network` error where the source fails.
 *
 * @example
 * const { status, knownHosts } = await checkSshfp('ssh.example.com', { source });
 */
export async function checkSshfp(target: string, options: SshfpOptions): Promise<SshfpResult> {
  const lookups = new Lookups(options);
  const { name, port = SSH_PORT } = parseTarget(target);
  const given = options.key === undefined ? undefined : readHostKeys(options.key);
  timeoutOf(options);
  const verdict = await lookups.prove(name, TYPE.SSHFP);
  const records = rdatasOf(verdict).map(readSshfp);
  const usable = records.filter((record) => !whySshfpUnusable(record));
  const warnings = records.flatMap(warnOfRecord);

  const judge = (address: string | null, key: HostKey): SshfpCheck => {
    const check = { address, ...judgeKey(key, usable) };
    if (check.status === 'secure') warnings.push(...warnOfOpenssh(key, usable));
    return check;
  };
  const scan = async (address: string): Promise<SshfpCheck[]> => {
    try {
      const { keys, unchecked } = await scanHostKeys({ host: address, port }, options);
      const message = `${address} also offers ${unchecked.join(' and ')}, which can be checked only from a file`;
      if (unchecked.length > 0) warnings.push({ code: 'key-unchecked', message });
      return keys.map((key) => judge(address, key));
    } catch (error) {
      return [{ address, ...outcomeOfFailure(error, options.signal) }];
    }
  };
  let fault = unproven(verdict) ?? (usable.length === 0 ? noRecord(name, verdict.status, records) : undefined);
  let checks = fault ? [] : (given ?? []).map((key) => judge(null, key));
  if (!fault && !given) {
    const found = await proveAddresses(lookups, name);
    fault = found.fault ?? (found.addresses.length === 0 ? noAddress(name, found) : undefined);
    const scanned = (await mapConcurrently(found.addresses, scan)).flat();
    checks = scanned.map(skipLackingFamilies(scanned));
  }

  // ssh looks a host up as it was typed, with any final dot.
  const host = hostNameOf(name) + (/\.\]?(?::\d+)?\s*$/.test(target) ? '.' : '');
  const pattern = port === SSH_PORT ? host : `[${host}]:${port}`;
  const proven = checks.flatMap(({ status, key }) => (status === 'secure' ? `${pattern} ${key!.text}` : []));
  return {
    ...conclude(fault ? [fault] : checks),
    name: String(name),
    port,
    sshfpName: String(canonicalName(verdict)),
    records: records.map((record) => {
      const unusable = whySshfpUnusable(record)?.message;
      return { data: formatSshfp(record), ...(unusable && { unusable }) };
    }),
    checks,
    knownHosts: [...new Set(proven)],
    ...(await lookups.evidence([...new Map(warnings.map((warning) => [warning.message, warning])).values()])),
  };
}

function noRecord(name: Name, status: string, records: readonly Sshfp[]): Outcome {
  if (status === 'nxdomain') return outcome('nxdomain', 'no-such-name', `${name} is proven not to exist`);
  if (records.length > 0) return outcome('nodata', 'no-usable-record', `no SSHFP record of ${name} is usable`);
  return outcome('nodata', 'no-sshfp', `${name} is proven to have no SSHFP record`);
}

function matches(record: Sshfp, key: HostKey): boolean {
  return equalBytes(record.fingerprint, toSshfp(key, record.fingerprintType).fingerprint);
}

/** RFC 6594 section 4.1: where an algorithm has SHA-256 records, its SHA-1 records do not count. */
function judgeKey(key: HostKey, usable: readonly Sshfp[]): Omit<SshfpCheck, 'address'> {
  const own = usable.filter(({ algorithm }) => algorithm === key.algorithm);
  const strongest = Math.max(...own.map(({ fingerprintType }) => fingerprintType));
  const match = own.find((record) => record.fingerprintType === strongest && matches(record, key));
  const record = toSshfp(key);
  const fingerprint = `SHA256:${toBase64(record.fingerprint).replace(/=+$/, '')}`;
  const described = { type: key.type, text: formatKey(key), fingerprint };
  if (match) return { status: 'secure', key: described, match: formatSshfp(match) };
  const kind = SSHFP_ALGORITHMS[key.algorithm];
  const [code, message]: [ErrorCode, string] =
    own.length === 0
      ? ['key-not-listed', `no record is for ${kind} keys, so a client that is given this one refuses it`]
      : own.some((one) => matches(one, key))
        ? ['stale-digest', `only a SHA-1 record matches the ${kind} key, and the stale SHA-256 record overrides it`]
        : ['key-changed', `the ${kind} key is not the one that the records list`];
  return { ...outcome('refused', code, message), key: described, fix: formatSshfp(record) };
}

/** OpenSSH wants every record of a key's algorithm to match, where the RFCs want one. */
function warnOfOpenssh(key: HostKey, usable: readonly Sshfp[]): DaneProblem[] {
  const others = usable.filter((record) => record.algorithm === key.algorithm && !matches(record, key));
  return others.map((record) => ({
    code: 'openssh-would-refuse',
    message: `OpenSSH’s VerifyHostKeyDNS refuses the ${SSHFP_ALGORITHMS[key.algorithm]} key while ${abbreviate(formatSshfp(record))} stands beside its record`,
  }));
}

function warnOfRecord(record: Sshfp): DaneProblem[] {
  const why = whySshfpUnusable(record)?.message;
  if (!why) return [];
  const message = `SSHFP ${abbreviate(formatSshfp(record))} is unusable: ${why}`;
  if (SSHFP_DIGESTS[record.fingerprintType]) return [{ code: 'unusable-record', message }];
  return [
    { code: 'openssh-would-refuse', message: `${message}, and OpenSSH’s VerifyHostKeyDNS gives up on meeting it` },
  ];
}
