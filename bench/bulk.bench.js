// createVerifier() on many proofs from one zone, and the memory of verify --lines.
import { strict as assert } from 'node:assert';
import { verify as check, generateKeyPairSync, sign } from 'node:crypto';
import { appendFileSync, writeFileSync } from 'node:fs';
import { createVerifier, parseAnchors } from '../dist/index.js';
import { BIN, scratch } from '../test/support/paths.js';
import { makeKey, signed, toProof, toText } from '../test/support/signer.js';
import { execute, peakMegabytes, REPORT_PEAK, race, report } from './measure.js';

const COUNT = 10_000;
const SLICE = 250;

// As on the internet: two 2048-bit RSA keys each for the root and the TLD, and two P-256 keys for the zone.
const zones = ['.', 'test.', 'bulk.test.'].map((zone, i) => {
  const options = i < 2 ? { algorithm: 8, bits: 2048 } : {};
  return { ksk: makeKey(zone, options), zsk: makeKey(zone, { ...options, flags: 256 }) };
});
const chain = zones.map(({ ksk, zsk }, i) => [
  i > 0 ? signed([ksk.ds()], zones[i - 1].zsk) : [],
  signed([ksk.record, zsk.record], ksk),
]);
const anchor = toText([zones[0].ksk.ds()]);
const proofs = Array.from({ length: COUNT }, (_, i) => {
  const name = `name${i}.bulk.test.`;
  return { name, proof: toProof(chain, signed(`${name} TXT "record number ${i}"`, zones[2].zsk)) };
});

const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const data = Buffer.alloc(80);
const signature = sign('sha256', data, { key: privateKey, dsaEncoding: 'ieee-p1363' });
const verifier = createVerifier({ anchors: parseAnchors(anchor) });
let next = 0;
const times = await race(
  {
    bare: () => assert(check('sha256', data, { key: publicKey, dsaEncoding: 'ieee-p1363' }, signature)),
    verifier: () => {
      const { name, proof } = proofs[next++];
      assert.equal(verifier.verify(proof, { name }).status, 'secure');
    },
  },
  // Every proof is verified once, so none is ever remembered.
  { rounds: COUNT / SLICE - 1, calls: SLICE },
);
report('one P-256 check, with its key imported', 1000 * times.bare, 'µs');
report(`createVerifier(), each of 10,000 proofs of ${proofs[0].proof.length} bytes`, 1000 * times.verifier, 'µs');
report('createVerifier() over one check', times.verifier / times.bare, 'times', { atMost: 1.6 });

const { path, remove } = scratch();
try {
  writeFileSync(path('root.ds'), anchor);
  const lines = proofs
    .map(({ name, proof }) => `${JSON.stringify({ name, proof: Buffer.from(proof).toString('hex') })}\n`)
    .join('');
  for (let i = 0; i < 10; i++) appendFileSync(path('proofs.jsonl'), lines);
  const start = performance.now();
  const args = [...REPORT_PEAK, BIN, 'verify', '--lines', path('proofs.jsonl'), '--anchor', path('root.ds')];
  const { stderr } = execute(process.execPath, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  assert.match(String(stderr), /^100000 secure$/m);
  report('verify --lines on 100,000 lines', (10 * COUNT * 1000) / (performance.now() - start), 'lines/s');
  report('verify --lines on 100,000 lines: peak memory', peakMegabytes(stderr), 'MB', { atMost: 200 });
} finally {
  remove();
}
