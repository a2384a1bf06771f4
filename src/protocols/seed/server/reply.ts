/** Lays out a reply. Unlike `encodeMessage` it compresses owners, without which few samples would fit a datagram. */
import { DNSSEC_OK, FLAG, OPCODE_BITS, UDP_PAYLOAD_SIZE } from '../../../dns/message.js';
import type { Name } from '../../../dns/name.js';
import { HEADER_BYTES, OPT_BYTES, type Query } from '../../../dns/query.js';
import { TYPE } from '../../../dns/types.js';
import type { RecordStore, Selection } from './records.js';

/** An A record, with a pointer for its owner. */
export const SMALLEST_RECORD = 16;

const POINTER = 0xc000;
const FARTHEST_POINTER = 0x3fff;
/** An SRV record's owner, type, class, TTL, length, priority, weight and port. */
const BEFORE_TARGET = 18;

export interface Content {
  readonly rcode: number;
  /** Why the query failed, for the log. */
  readonly cause?: string;
  /** AA or TC. */
  readonly flags?: number;
  readonly answers?: Selection;
  /** For the authority section of an empty reply. Its owner is an ancestor of the question's name. */
  readonly soa?: { readonly owner: Name; readonly store: RecordStore; readonly place: number };
}

/** Replies are made one at a time, and copied out. */
const scratch = Buffer.alloc(0xffff + 3);
const view = new DataView(scratch.buffer, scratch.byteOffset, scratch.length);

/**
 * Encodes a reply of at most `limit` bytes. If the answers do not all fit, a datagram has TC and none of them, and
 * a stream, which cannot be asked again any other way, has as many as fit.
 */
export function encodeReply(query: Query, content: Content, limit: number, isDatagram: boolean): Uint8Array {
  const { rcode, flags = 0, answers, soa } = content;
  const { edns } = query;
  const [question] = query.questions;
  const end = limit - (edns ? OPT_BYTES : 0);
  let at = HEADER_BYTES;
  const append = (ownerAt: number, store: RecordStore, place: number): boolean => {
    const size = store.sizeAt(place);
    if (at + size > end) return false;
    store.copy(place, view, at);
    view.setUint16(at, POINTER | ownerAt);
    at += size;
    return true;
  };

  if (question) {
    // The name's own bytes, in the case that they came in.
    scratch.set(question.name.wire, at);
    at += question.name.wire.length + 4;
    view.setUint16(at - 4, question.type);
    view.setUint16(at - 2, question.class);
  }
  const answersAt = at;
  let answerCount = 0;
  let additionalCount = 0;
  let isWhole = !soa || append(answersAt - 4 - soa.owner.wire.length, soa.store, soa.place);
  if (answers) {
    const { store, places } = answers;
    // Measuring first, in a loop this short, has the processor fetch all the records at once.
    for (let room = end - at; answerCount < places.length; answerCount++) {
      room -= store.sizeAt(places[answerCount]!);
      if (room < 0) break;
    }
    isWhole = answerCount === places.length;
    for (let i = 0; i < answerCount; i++) append(HEADER_BYTES, store, places[i]!);

    // Additional records are optional, so leaving them out sets no TC (RFC 2181 section 9). A node has all or none.
    for (let i = 0, targetAt = answersAt + BEFORE_TARGET; i < answerCount && targetAt <= FARTHEST_POINTER; i++) {
      const size = store.sizeAt(places[i]!);
      const before = at;
      let next = places[i]! + size;
      let added = 0;
      for (; store.sizeAt(next) > 0 && append(targetAt, store, next); next += store.sizeAt(next)) added++;
      if (store.sizeAt(next) === 0) additionalCount += added;
      else at = before;
      targetAt += size;
    }
  }
  if (!isWhole && isDatagram) return encodeReply(query, { rcode, flags: flags | FLAG.TC }, limit, true);

  if (edns) {
    // RFC 6891 section 6.1.2, with DO copied as RFC 3225 section 3 asks.
    view.setUint8(at, 0);
    view.setUint16(at + 1, TYPE.OPT);
    view.setUint16(at + 3, UDP_PAYLOAD_SIZE);
    view.setUint32(at + 5, ((rcode >> 4) << 24) | (edns.dnssecOk ? DNSSEC_OK : 0));
    view.setUint16(at + 9, 0);
    at += OPT_BYTES;
  }

  view.setUint16(0, query.id);
  view.setUint16(2, FLAG.QR | (query.flags & (OPCODE_BITS | FLAG.RD | FLAG.CD)) | flags | (rcode & 0xf));
  view.setUint16(4, question ? 1 : 0);
  view.setUint16(6, answerCount);
  view.setUint16(8, soa ? 1 : 0);
  view.setUint16(10, additionalCount + (edns ? 1 : 0));
  const reply = Buffer.allocUnsafe(at);
  scratch.copy(reply, 0, 0, at);
  return reply;
}
