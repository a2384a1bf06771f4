/** Changes to a well-formed message that leave every other byte as it came. */
import { TYPE } from './types.js';

/** Offsets in a record's fixed fields, which follow its name (RFC 1035 section 4.1.3). */
const FIELD = { TYPE: 0, CLASS: 2, TTL: 4, LENGTH: 8, END: 10 } as const;

const u16 = (bytes: Uint8Array, at: number): number => (bytes[at]! << 8) | bytes[at + 1]!;

/** Writes a 16-bit field in place. */
export function setU16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >> 8;
  bytes[at + 1] = value;
}

/** Offers `size` bytes for the reply. An OPT record that is not last may be under a signature, and stays. */
export function setPayloadSize(message: Uint8Array, size: number): void {
  const last = fixedFields(message).pop();
  if (last !== undefined && u16(message, last + FIELD.TYPE) === TYPE.OPT) setU16(message, last + FIELD.CLASS, size);
}

/** Takes the seconds that a message has spent in a cache off its TTLs. */
export function ageRecords(message: Uint8Array, seconds: number): void {
  for (const at of fixedFields(message)) {
    if (u16(message, at + FIELD.TYPE) === TYPE.OPT) continue;
    const ttl = Math.max(0, ((u16(message, at + FIELD.TTL) << 16) | u16(message, at + FIELD.TTL + 2)) - seconds);
    setU16(message, at + FIELD.TTL, ttl >> 16);
    setU16(message, at + FIELD.TTL + 2, ttl);
  }
}

/** Where each record's fixed fields start. */
function fixedFields(message: Uint8Array): number[] {
  const starts: number[] = [];
  let at = 12;
  for (let questions = u16(message, 4); questions > 0; questions--) at = endOfName(message, at) + 4;
  for (let records = u16(message, 6) + u16(message, 8) + u16(message, 10); records > 0; records--) {
    at = endOfName(message, at);
    if (at + FIELD.END > message.length) break;
    starts.push(at);
    at += FIELD.END + u16(message, at + FIELD.LENGTH);
  }
  return starts;
}

/** A name ends in the root's empty label, or in a pointer of two bytes. */
function endOfName(message: Uint8Array, start: number): number {
  let at = start;
  while (message[at]! > 0 && message[at]! < 0xc0) at += 1 + message[at]!;
  return at + (message[at] ? 2 : 1);
}
