// verify() against the cryptography that it cannot avoid, against a peer, and on hostile proofs.
import { strict as assert } from 'node:assert';
import { verify as check, createPublicKey } from 'node:crypto';
import { DnsClass, dnssecLookUp, Question } from '@relaycorp/dnssec';
import { splitRsaKey } from '../dist/crypto/algorithms.js';
import { encodeQuery } from '../dist/dns/message.js';
import { parseAnchors, prove, verify } from '../dist/index.js';
import { parseQuestion } from '../dist/proof/request.js';
import { signedData } from '../dist/proof/signature.js';
import { examine } from '../dist/proof/verify.js';
import { loadZoneResolver } from '../dist/source/zones.js';
import { sharedCases } from '../test/support/cases.js';
import { hostileProofs } from '../test/support/hostile.js';
import { shared } from '../test/support/paths.js';
import { race, report } from './measure.js';

const cases = new Map(sharedCases().map((one) => [one.id, one]));
const base64url = (bytes) => Buffer.from(bytes).toString('base64url');

/** A link's check with everything prepared, but for the import and the arithmetic. */
function bareCheck({ set, signature, key: { algorithm, publicKey } }) {
  const { modulus, exponent } = splitRsaKey(publicKey);
  const jwk =
    algorithm === 8
      ? { kty: 'RSA', n: base64url(modulus), e: base64url(exponent) }
      : { kty: 'EC', crv: 'P-256', x: base64url(publicKey.subarray(0, 32)), y: base64url(publicKey.subarray(32)) };
  const data = signedData(set, signature);
  return () =>
    check(
      'sha256',
      data,
      { key: createPublicKey({ key: jwk, format: 'jwk' }), dsaEncoding: 'ieee-p1363' },
      signature.signature,
    );
}

{
  const { bytes, name, type, at } = cases.get('bip353-simple');
  const options = { name, type, at: new Date(at) };
  const checks = examine(bytes, options).evaluation.links.map(bareCheck);
  const tasks = {
    verify: () => assert.equal(verify(bytes, options).status, 'secure'),
    bare: () => assert(checks.every((one) => one())),
  };
  // Nothing has warmed the verifier yet. Every call counts here, and not the median round.
  const first = { verify: 0, bare: 0 };
  for (let round = 0; round < 8; round++) {
    for (const [name, task] of Object.entries(tasks)) {
      const start = performance.now();
      for (let call = 0; call < 250; call++) task();
      gc({ type: 'minor' });
      first[name] += performance.now() - start;
    }
  }
  const times = await race(tasks, { rounds: 41, calls: 250, collect: true });
  report(`bip353-simple: its ${checks.length} bare key imports and checks`, times.bare, 'ms');
  report('bip353-simple: verify()', times.verify, 'ms');
  report('verify() over the bare checks, in its first 2,000 calls', first.verify / first.bare, 'times', {
    atMost: 1.5,
    aim: 1.3,
  });
  report('verify() over the bare checks, in the next 10,000', times.verify / times.bare, 'times', { atMost: 1.3 });
}

{
  const { name, at, anchorText } = cases.get('algorithm-p256');
  const options = { name, at: new Date(at), anchors: parseAnchors(anchorText) };
  const source = await loadZoneResolver([shared('lab', 'zones')]);
  const { proof } = await prove(name, { ...options, source });
  const replies = new Map();
  const resolver = async (question) => {
    const query = () => source.query(encodeQuery(parseQuestion(question.name, question.typeId), { dnssec: true }));
    if (!replies.has(question.key)) replies.set(question.key, Buffer.from(await query()));
    return replies.get(question.key);
  };
  const [, keyTag, algorithm, digestType, digest] = /DS (\d+) (\d+) (\d+) (\w+)/.exec(anchorText);
  const trustAnchors = [
    {
      keyTag: Number(keyTag),
      algorithm: Number(algorithm),
      digestType: Number(digestType),
      digest: Buffer.from(digest, 'hex'),
    },
  ];
  const peer = () =>
    dnssecLookUp(new Question(name, 'TXT', DnsClass.IN), resolver, { dateOrPeriod: options.at, trustAnchors });
  const times = await race(
    {
      verify: () => assert.equal(verify(proof, options).status, 'secure'),
      peer: async () => assert.equal((await peer()).status, 'SECURE'),
    },
    { calls: 30 },
  );
  report('a lab chain: verify()', times.verify, 'ms');
  report('a lab chain: @relaycorp/dnssec, served from memory', times.peer, 'ms');
  report('@relaycorp/dnssec over verify()', times.peer / times.verify, 'times');
}

console.log('  The slowest of 5 runs on each hostile 64 KiB proof:');
for (const { title, proof, anchor, options, status } of hostileProofs()) {
  const anchors = parseAnchors(anchor);
  const runs = Array.from({ length: 5 }, () => {
    const start = performance.now();
    assert.equal(verify(proof, { ...options, anchors }).status, status, title);
    return performance.now() - start;
  });
  report(title, Math.max(...runs), 'ms', { atMost: 250 });
}
