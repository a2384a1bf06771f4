/** The forms in which people and tools pass proofs around. */
import { concatBytes, fromBase64, fromHex, toBase64, toHex, toUtf8 } from '../base/bytes.js';
import { attempt, DnsproofError, inputError, messageOf, usageError } from '../base/errors.js';
import { decodeText, detectEncoding, quote } from '../base/text.js';
import { Writer } from '../base/writer.js';
import { Name } from '../dns/name.js';
import { writeRecord } from '../dns/record.js';
import { formatRecord } from '../dns/text/format.js';
import { parseZone } from '../dns/text/zone.js';
import { LIMITS } from './limits.js';
import { readWireProof, tooLarge } from './wire.js';

/** More proofs than this cannot be joined within the size of one. */
const MAX_JOINED = 1000;

const PROOF_FORMATS = ['hex', 'base64', 'binary', 'text', 'tls'] as const;
export type ProofFormat = (typeof PROOF_FORMATS)[number];

export interface DecodedProof {
  /** The bare RFC 9102 chain. */
  readonly proof: Uint8Array;
  /** The question that the input says it answers, if it says. This is the sender's word: check that it is yours. */
  readonly name?: string | undefined;
  readonly type?: string | undefined;
  /** BIP 353's `user@domain`, if it stood in front. */
  readonly hrn?: string | undefined;
  /** RFC 9102's ExtSupportLifetime in hours, if it stood in front. */
  readonly lifetime?: number | undefined;
}

/**
 * Reads a proof in whatever form it has: binary, hex, base64, zone text, `dig` output or the JSON that `prove`
 * prints. It throws an `input` error, with the offset or line, for anything else.
 *
 * @example
 * const { proof } = decodeProof(await readFile('proof.txt'));
 * const verdict = verify(proof, { name: 'example.com' });
 */
export function decodeProof(input: Uint8Array | string): DecodedProof {
  if (typeof input !== 'string' && !(input instanceof Uint8Array)) {
    throw usageError('bad-argument', 'a proof must be a Uint8Array or a string');
  }
  if (input.length > LIMITS.proofTextBytes)
    throw inputError('input-too-large', 'the input is over the limit of 1 MiB for one proof');
  if (typeof input === 'string') return fromText(decodeText(input));
  // Every binary proof holds the bytes 00 01 of class IN, and no text does.
  const binary = attempt(() => fromWire(input));
  if (!(binary instanceof DnsproofError)) return binary;
  const text = attempt(() => decodeText(input));
  if (typeof text === 'string' && !/[^\P{Cc}\s]/u.test(text)) return fromText(text);
  if (binary.code !== 'not-a-proof') throw binary;
  if (typeof text === 'string' && detectEncoding(input) !== 'utf-8' && text.includes('\0')) {
    throw inputError(
      'not-a-proof',
      'this is binary data that was saved as UTF-16 text, which damages it; use hex, or have the program write the file itself',
      { offset: 0 },
    );
  }
  throw text instanceof DnsproofError && !input.includes(0)
    ? inputError('not-a-proof', `this is not a DNSSEC proof at offset 0, and as text its ${text.message}`, {
        offset: 0,
      })
    : binary;
}

/**
 * Writes a proof in another form. Text forms end in a newline. `tls` is RFC 9102's extension data.
 *
 * @example
 * await writeFile('proof.txt', encodeProof(proof, 'text'));
 */
export function encodeProof(
  bytes: Uint8Array,
  format: ProofFormat,
  { lifetime = 0 }: { lifetime?: number | undefined } = {},
): Uint8Array {
  const { proof, records } = readWireProof(bytes);
  switch (format) {
    case 'binary':
      return proof;
    case 'tls':
      return concatBytes([new Writer(2).u16(lifetime).finish(), proof]);
    case 'hex':
      return toUtf8(`${toHex(proof)}\n`);
    case 'base64':
      return toUtf8(`${toBase64(proof)}\n`);
    case 'text':
      return toUtf8(`${records.map(formatRecord).join('\n')}\n`);
    default:
      throw usageError('bad-argument', `the format must be one of ${PROOF_FORMATS.join(', ')}`);
  }
}

function fromWire(bytes: Uint8Array): DecodedProof {
  const { proof, name, hrn, lifetime } = readWireProof(bytes, { guessLifetime: true });
  return { proof, name: name?.toString(), type: name && 'TXT', hrn, lifetime };
}

function fromText(text: string): DecodedProof {
  const trimmed = text.trim();
  if (trimmed === '') throw inputError('empty-input', 'the input is empty; it should be a proof', { offset: 0 });
  if (trimmed.startsWith('{')) return fromJson(trimmed);
  const unquoted = /^["'`‘“]/.test(trimmed) && /["'`’”]$/.test(trimmed) ? trimmed.slice(1, -1) : text;
  // Zone text has a dot in every record, and hex and base64 have none. Web pages turn its blanks into no-break spaces.
  if (/[.;]/.test(unquoted)) return { proof: fromZoneText(unquoted.replaceAll('\u00a0', ' ')) };
  return fromWire(decodeDigits(text));
}

/** Hex or base64, with whatever was put in to wrap, group or quote it. */
export function decodeDigits(text: string): Uint8Array {
  const plain = fromHex(text.trim());
  if (plain) return plain;
  // Blanks take the place of what is dropped, so that offsets stay true.
  const blank = (found: string): string => ' '.repeat(found.length);
  const spaced = text.replace(/["'`‘’“”\u200B-\u200D\u2060\uFEFF]|\\$/gm, blank);
  const hexText = spaced.replace(/\b0x|\\x|[:,]/gi, blank);
  const hexDigits = hexText.replace(/\s/g, '');
  // Only a third of base64's characters are hex digits.
  const isHex = hexDigits.replace(/[0-9a-f]/gi, '').length < 0.1 * hexDigits.length;
  const stray = isHex ? /[^0-9a-f\s]/i.exec(hexText) : /[^\w+/=\s-]/.exec(spaced);
  if (stray) {
    const message = `the input is not ${isHex ? 'hex' : 'hex, base64 or zone text'}: ${quote(stray[0])} at offset ${stray.index}`;
    throw inputError('not-a-proof', message, { offset: stray.index });
  }
  // Padding inside base64 is where one proof was joined to another.
  const joined = isHex ? [] : spaced.replace(/\s/g, '').split(/(?<==)(?!=)/, MAX_JOINED + 1);
  if (joined.length > MAX_JOINED) throw tooLarge();
  const parts = isHex ? [fromHex(hexDigits)] : joined.map(fromBase64);
  if (parts.every((part) => part !== undefined)) return concatBytes(parts);
  const offset = text.trimEnd().length;
  const message = `the input is cut short, or is no proof: as ${isHex ? 'hex' : 'base64'} it ends in the middle of a byte, at offset ${offset}`;
  throw inputError('truncated', message, { offset });
}

function fromZoneText(text: string): Uint8Array {
  const writer = new Writer();
  const fault = attempt(() => {
    for (const record of parseZone(text, { origin: Name.ROOT, ttl: 0 })) {
      writeRecord(writer, record);
      // A short line can make a long record, so the limit cannot wait for the end.
      if (writer.length > LIMITS.proofBytes) break;
    }
  });
  if (fault)
    throw inputError('not-a-proof', `the input is not hex, base64 or zone text: ${fault.message}`, {
      line: fault.line,
    });
  if (writer.length > LIMITS.proofBytes) throw tooLarge();
  if (writer.length === 0) throw inputError('empty-input', 'the text holds no DNS records', { offset: 0 });
  return writer.finish().slice();
}

function fromJson(text: string): DecodedProof {
  let value: { proof?: unknown; name?: unknown; type?: unknown };
  try {
    value = JSON.parse(text);
  } catch (cause) {
    throw inputError('not-a-proof', `the input starts like JSON but is not: ${quote(messageOf(cause), 200)}`, {
      cause,
    });
  }
  const { proof, name, type } = value;
  if (typeof proof !== 'string') throw inputError('not-a-proof', 'the JSON has no "proof" field with a proof in it');
  const decoded = fromWire(decodeDigits(proof));
  if (typeof (name ?? '') !== 'string' || typeof (type ?? '') !== 'string') {
    throw inputError('not-a-proof', 'the "name" and "type" fields of the JSON must be strings');
  }
  return typeof name === 'string' ? { ...decoded, name, type: (type as string | null) ?? undefined } : decoded;
}
