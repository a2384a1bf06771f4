/** SSH host keys (RFC 4253 section 6.6) and their fingerprints. */
import { createHash } from 'node:crypto';
import { fromBase64, toBase64, toLatin1 } from '../../../base/bytes.js';
import { attempt, type DnsproofError, inputError, usageError } from '../../../base/errors.js';
import { Reader } from '../../../base/reader.js';
import { decodeAnyText, quote } from '../../../base/text.js';
import { SSHFP_DIGESTS, type Sshfp } from '../../../dns/fingerprints.js';

export interface HostKey {
  /** Such as `ssh-ed25519`. */
  readonly type: string;
  /** Its number in SSHFP records. */
  readonly algorithm: number;
  readonly blob: Uint8Array;
}

/** For each type, its SSHFP algorithm and how many fields follow its name. */
const KEY_TYPES: ReadonlyMap<string, readonly [algorithm: number, fields: number]> = new Map([
  ['ssh-rsa', [1, 2]],
  ['ssh-dss', [2, 4]],
  ['ecdsa-sha2-nistp256', [3, 2]],
  ['ecdsa-sha2-nistp384', [3, 2]],
  ['ecdsa-sha2-nistp521', [3, 2]],
  ['ssh-ed25519', [4, 1]],
  ['ssh-ed448', [6, 1]],
]);

export function isKeyType(type: string): boolean {
  return KEY_TYPES.has(type);
}

const RFC_4716_BLOCK = /-{4} BEGIN SSH2 PUBLIC KEY -{4}(.*?)-{4} END SSH2 PUBLIC KEY -{4}/gs;

/**
 * Reads public keys as a .pub file, known_hosts or ssh-keyscan has them, one a line, or in the form of RFC 4716.
 * It throws an `input` error if there is none, or a line holds none.
 */
export function readHostKeys(input: string | Uint8Array): HostKey[] {
  if (typeof input !== 'string' && !(input instanceof Uint8Array)) {
    throw usageError('bad-argument', 'a key must be text, or the bytes of a file');
  }
  const text = decodeAnyText(input);
  if (/PRIVATE KEY-|^PuTTY-User-Key-File/m.test(text)) {
    throw inputError('bad-key', 'it holds a private key; give the public one, whose name ends in .pub');
  }
  const lines = text
    .replace(RFC_4716_BLOCK, (_, body: string) => body.replace(/^.*:(?:.*\\\n)*.*$/gm, '').replace(/\s/g, ''))
    .split('\n');
  const keys = lines.flatMap((line, at) => (/^\s*(?:#|$)/.test(line) ? [] : readLine(line.trim(), at + 1)));
  if (keys.length === 0) throw inputError('bad-key', 'it holds no SSH public key');
  return [...new Map(keys.map((key) => [formatKey(key), key])).values()];
}

function readLine(text: string, line: number): HostKey {
  const fault = (words: string): DnsproofError => inputError('bad-key', `line ${line} ${words}`, { line });
  if (text.startsWith('@')) throw fault('is a revoked key or a CA’s, and not a host key');
  // Every key starts with the length of its type's name, whose first three bytes are zero.
  const blob = fromBase64(text.split(/\s+/).find((word) => word.startsWith('AAAA')) ?? '');
  const fields = blob && attempt(() => readStrings(blob));
  if (!Array.isArray(fields) || fields.length === 0) throw fault('holds no whole SSH public key');
  const type = toLatin1(fields[0]!);
  const [algorithm, count] = KEY_TYPES.get(type) ?? [];
  if (algorithm === undefined)
    throw fault(`holds a key of the type ${quote(type)}, for which there is no SSHFP record`);
  if (fields.length - 1 !== count) throw fault('holds no whole SSH public key');
  return { type, algorithm, blob: blob! };
}

function readStrings(blob: Uint8Array): Uint8Array[] {
  const reader = new Reader(blob, 'the key');
  const strings: Uint8Array[] = [];
  while (reader.remaining > 0) strings.push(reader.take(reader.u32()));
  return strings;
}

/** As a .pub file has it, with no comment. */
export function formatKey({ type, blob }: HostKey): string {
  return `${type} ${toBase64(blob)}`;
}

/** The key's record, with SHA-256 unless another fingerprint type is given. */
export function toSshfp({ algorithm, blob }: HostKey, fingerprintType = 2): Sshfp {
  const fingerprint = createHash(SSHFP_DIGESTS[fingerprintType]!.hash).update(blob).digest();
  return { algorithm, fingerprintType, fingerprint };
}
