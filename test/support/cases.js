// The shared proof cases. They are read in place, and only when a test asks.
import { readFileSync } from 'node:fs';
import { shared } from './paths.js';

const ANCHOR_FILES = { rfc9102: shared('vectors', 'rfc9102.ds'), lab: shared('lab', 'zones', 'root.ds') };

/** Each case gains `bytes`, and `anchorText` unless it is under the built-in anchors. */
export function sharedCases() {
  return ['published.json', 'lab.json']
    .flatMap((file) => JSON.parse(readFileSync(shared('vectors', file), 'utf8')))
    .map((one) => ({
      ...one,
      bytes: Buffer.from(one.proof, 'hex'),
      anchorText: ANCHOR_FILES[one.anchor] && readFileSync(ANCHOR_FILES[one.anchor], 'utf8'),
    }));
}
