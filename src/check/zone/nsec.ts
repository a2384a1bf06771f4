/** Checks that the NSEC chain links every name in order, and that its type bitmaps are right (RFC 4035 section 2.3). */
import { compareBytes, equalBytes } from '../../base/bytes.js';
import { Writer } from '../../base/writer.js';
import { readNsec, writeTypeBitmap } from '../../dns/dnssec.js';
import type { Name } from '../../dns/name.js';
import { readable } from '../../dns/record.js';
import { remembering } from '../../dns/text/tokens.js';
import type { ZoneRecord } from '../../dns/text/zone.js';
import { TYPE } from '../../dns/types.js';
import { type Draft, draft } from '../findings.js';
import { checkBitmap } from '../rules/denial.js';
import type { Node } from './tree.js';

/** Takes findings. `id` is that of the name, and orders the findings about names that one `$GENERATE` line makes. */
export type Report = (findings: Iterable<Draft>, id?: number) => void;

/** The check of one NSEC or NSEC3 chain. `visit` must be called with each of the zone's names in canonical order. */
export interface ChainCheck {
  visit(node: Node): void;
  finish(): void;
}

/** The types that a denial record must list for a node. If there are none, the node must have no denial record. */
export function listedTypes(node: Node): number[] {
  const types = node.types.filter((type) => type !== TYPE.NSEC3 && node.isAuthoritative(type));
  if (types.length > 0) types.push(TYPE.RRSIG);
  if (node.role === 'delegation') types.push(TYPE.NS);
  return types.length === 2 && types[0] === TYPE.NSEC ? [] : types;
}

let last: { types: readonly number[]; bitmap: Uint8Array } | undefined;
const toBitmap = remembering((types) => {
  const writer = new Writer();
  writeTypeBitmap(writer, types ? types.split(',').map(Number) : []);
  return writer.finish();
});

/** Encodes a type bitmap. The last one is remembered, since neighbouring names mostly have the same types. */
export function bitmapOf(types: readonly number[]): Uint8Array {
  if (last?.types.length !== types.length || last.types.some((type, i) => type !== types[i])) {
    last = { types, bitmap: toBitmap(types.join()) };
  }
  return last.bitmap;
}

function hasBytesAt(rdata: Uint8Array, start: number, part: Uint8Array): boolean {
  for (let i = 0; i < part.length; i++) if (rdata[start + i] !== part[i]) return false;
  return true;
}

export function endsWith(rdata: Uint8Array, tail: Uint8Array): boolean {
  return hasBytesAt(rdata, rdata.length - tail.length, tail);
}

/**
 * A name should have one denial record. This picks the `record` to check, preferring one that `fits`, and a `second` to
 * report if there are more. They are sorted first, so that their order in the file does not change the findings.
 */
export function pickRecord(
  records: readonly ZoneRecord[],
  fits: (record: ZoneRecord) => boolean,
): { record: ZoneRecord; second?: ZoneRecord | undefined } {
  if (records.length === 1) return { record: records[0]! };
  const sorted = records.toSorted((a, b) => compareBytes(a.rdata, b.rdata));
  const record = sorted.find(fits) ?? sorted[0]!;
  return { record, second: sorted.find(({ rdata }) => !equalBytes(rdata, record.rdata)) };
}

export class NsecChain implements ChainCheck {
  readonly #origin: Name;
  readonly #report: Report;
  #last: { node: Node; types: readonly number[] } | undefined;

  constructor(origin: Name, report: Report) {
    this.#origin = origin;
    this.#report = report;
  }

  visit(node: Node): void {
    const types = listedTypes(node);
    if (types.length > 0) {
      this.#checkLastLeadsTo(node.name);
      this.#last = { node, types };
      return;
    }
    const record = node.first(TYPE.NSEC);
    if (!record || node.role === 'outside') return;
    const message = `${node.name} has an NSEC record, but no records of the zone's own`;
    this.#report([draft('extra-nsec', record, message, record, node.role === 'occluded' ? 'warning' : 'error')]);
  }

  finish(): void {
    this.#checkLastLeadsTo(this.#origin);
  }

  #checkLastLeadsTo(next: Name): void {
    if (this.#last) this.#report(checkNsec(this.#last.node, this.#last.types, next));
  }
}

function* checkNsec(node: Node, types: readonly number[], next: Name): Generator<Draft> {
  const { name } = node;
  const question = { name, type: TYPE.NSEC };
  const records = node.all(TYPE.NSEC);
  if (records.length === 0) {
    return yield draft('missing-nsec', question, `${name} has no NSEC record; sign the zone again`, node.records[0]);
  }
  // Nearly every record is correct, and comparing it with the expected bytes is quicker than parsing it.
  const bitmap = bitmapOf(types);
  const fits = ({ rdata }: ZoneRecord): boolean =>
    rdata.length === next.wire.length + bitmap.length && hasBytesAt(rdata, 0, next.wire) && endsWith(rdata, bitmap);
  const { record, second } = pickRecord(records, fits);
  if (second) yield draft('extra-nsec', question, `${name} has more than one NSEC record`, second);
  const [nsec] = fits(record) ? [] : readable([record.rdata], readNsec);
  if (!nsec) return;
  if (!nsec.next.equals(next)) {
    const message = `the NSEC record at ${name} leads to ${nsec.next}, but the next name is ${next}; a name was added or removed after signing`;
    yield draft('broken-nsec-chain', question, message, record);
  }
  yield* checkBitmap(record, nsec.types, name, types);
}
