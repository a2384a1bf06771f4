// The costliest 64 KiB proofs that we know how to build. The attacker owns a zone, so their signatures can be good.
import { randomBytes } from 'node:crypto';
import { hashName, keyOf, keyTagOf, makeKey, records, rrsig, signed, toProof, toText } from './signer.js';

const SIZE = 65_535;
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const DEEP = `${'a.'.repeat(120)}x.`;

/** Adds what `make` gives until the proof is full. */
function fill(base, make) {
  const parts = [base];
  for (let i = 0, size = toProof(base).length; ; i++) {
    const part = make(i);
    size += toProof(part).length;
    if (size > SIZE) return toProof(parts);
    parts.push(part);
  }
}

/** A key with the tag of `model`. Its flags and, for RSA, its modulus are adjusted until the checksum fits. */
function colliding(model, fresh) {
  for (;;) {
    const rdata = Buffer.from(fresh());
    const isRsa = rdata[3] === 8;
    const at = isRsa ? 20 : 0;
    for (const carry of [0, 1]) {
      rdata.writeUInt16BE(0, at);
      rdata.writeUInt16BE((model.keyTag - keyTagOf(rdata) - carry) & 0xffff, at);
      if (keyTagOf(rdata) === model.keyTag && (isRsa || (rdata.readUInt16BE(0) & 0x180) === 0x100))
        return keyOf('x.', rdata);
    }
  }
}

/** A signature of the right shape over other data, so that checking it takes the whole computation. */
const forged = (set, key, i, window) => rrsig(set, { ...key, sign: () => key.sign(Buffer.from(String(i))) }, window);

function zone(options) {
  const key = makeKey('x.', options);
  return { key, keys: signed([key.record], key), anchor: toText([key.ds()]) };
}

/** Each is `{ title, proof, anchor, options, status, code }`. */
export function hostileProofs() {
  const p256 = zone();
  const p384 = zone({ algorithm: 14 });
  const rsa = zone({ algorithm: 8, bits: 4096, publicExponent: 0xffffffff });
  const answer = records('t.x. TXT a');
  const limit = { status: 'bogus', code: 'limit-exceeded' };
  const all = [];
  const add = (title, { anchor }, proof, options, expected = limit) =>
    all.push({ title, anchor, proof, options, ...expected });

  for (const [label, owner, count, fresh] of [
    ['P-384', p384, 250, () => makeKey('x.', { algorithm: 14 }).record.rdata],
    ['ML-DSA-44', zone({ algorithm: 18 }), 20, () => Buffer.concat([Buffer.of(1, 0, 3, 18), randomBytes(1312)])],
    ['RSA-4096', rsa, 60, () => Buffer.concat([rsa.key.record.rdata.subarray(0, 12), randomBytes(507), Buffer.of(1)])],
  ]) {
    const keys = [owner.key, ...times(count, () => colliding(owner.key, fresh))].map(({ record }) => record);
    const proof = fill([signed(keys, owner.key), answer], (i) => forged(answer, owner.key, i));
    add(`${count} ${label} keys of one tag, and wrong signatures`, owner, proof, { name: 't.x' });
  }

  const twins = times(350, () => colliding(p256.key, () => Buffer.concat([Buffer.of(1, 0, 3, 13), randomBytes(64)])));
  const digests = times(600, (i) => records(`x. DS ${p256.key.keyTag} 13 4 ${String(i).padStart(96, '0')}`)).flat();
  add(
    '350 keys and 600 DS records of one tag',
    { anchor: toText(digests) },
    fill([], (i) => (twins[i] ?? twins[0]).record),
    { name: 't.x' },
  );

  for (const [label, owner] of [
    ['P-256', p256],
    ['P-384', p384],
    ['Ed448', zone({ algorithm: 16 })],
  ]) {
    add(
      `good ${label} signatures, with no name asked`,
      owner,
      fill(owner.keys, (i) => signed(`${i}.x. A 192.0.2.1`, owner.key)),
      {},
    );
  }
  const mlDsa = zone({ algorithm: 18 });
  const mlDsaSets = fill(mlDsa.keys, (i) => signed(`${i}.x. A 192.0.2.1`, mlDsa.key));
  add('good ML-DSA-44 signatures, with no name asked', mlDsa, mlDsaSets, {}, { status: 'secure' });
  // No table for one key helps here, and each wrong signature makes verifyAsync() start again.
  const ed448 = zone({ algorithm: 16 });
  const signers = times(128, () => makeKey('x.', { algorithm: 16 }));
  const misled = signers.map((key, i) => {
    const set = records(`${1000 + i}.x. A 192.0.2.1`);
    return [signed(set, key), i < 15 ? forged(set, key, i, { expiration: Math.floor(Date.now() / 1000) + 1e7 }) : []];
  });
  const allKeys = [ed448.key, ...signers].map(({ record }) => record);
  add('an Ed448 key for each set, and some wrong signatures', ed448, toProof(signed(allKeys, ed448.key), misled), {});
  add(
    'good RSA-4096 signatures, with no name asked',
    rsa,
    fill(rsa.keys, (i) => signed(`${i}.x. A 192.0.2.1`, rsa.key)),
    {},
    { status: 'secure' },
  );

  const large = records(times(220, (i) => `t.x. TXT ${String(i).padEnd(255, 'x')}`).join('\n'));
  add(
    'a 60 KiB set with wrong signatures',
    p384,
    fill([p384.keys, large], (i) => forged(large, p384.key, i)),
    { name: 't.x' },
  );

  const chain = [p384.key];
  const nested = fill(p384.keys, (i) => {
    const child = makeKey(`${'a.'.repeat(i + 1)}x.`, { algorithm: 14 });
    chain.push(child);
    return [signed([child.ds()], chain[i]), signed([child.record], child)];
  });
  add('nested P-384 zones, each with a key to import', p384, nested, { name: DEEP });

  const nsec3 = (i, iterations, salt) =>
    `${hashName(`${i}.x.`)}.x. NSEC3 1 0 ${iterations} ${salt} ${hashName(`${i}.y.`)} A`;
  const unchecked = (text) => signed(text, { ...p256.key, sign: () => Buffer.alloc(0) });
  add(
    '150 NSEC3 iterations, 255-byte salts and 121 labels',
    p256,
    fill(p256.keys, (i) => signed(nsec3(i, 150, String(i).padStart(510, '0')), p256.key)),
    { name: DEEP },
  );
  add(
    'an NSEC3 chain for each record, and 121 labels',
    p256,
    fill(p256.keys, (i) => unchecked(nsec3(i, 0, String(i).padStart(4, '0')))),
    { name: DEEP },
  );
  add(
    '65,535 NSEC3 iterations',
    p256,
    fill(p256.keys, (i) => signed(nsec3(i, 65_535, '-'), p256.key)),
    { name: DEEP },
    { status: 'insecure', code: 'nsec3-iterations' },
  );

  const spans = times(900, (i) => records(`x. NSEC z${i}.x. SOA`)).flat();
  const stranger = { ...p256.key, sign: () => Buffer.alloc(0), keyTag: p256.key.keyTag ^ 1 };
  add(
    '900 NSEC records that share 1,000 signatures',
    p256,
    fill([p256.keys, spans], (i) => rrsig([spans[0]], stranger, { inception: i })),
    { name: DEEP },
  );
  add(
    'records of 121 labels, with no name asked',
    p256,
    fill(p256.keys, (i) => signed(`${i}.${DEEP} A 192.0.2.1`, p256.key)),
    {},
    { status: 'secure' },
  );
  add(
    'the smallest records, each its own set',
    p256,
    fill(p256.keys, (i) => records(`x. TYPE${1000 + i} \\# 0`)),
    {},
    { status: 'bogus', code: 'missing-signature' },
  );

  const last = times(900, (i) => records(`zzz.x. NSEC zzz${i}.x. A`)).flat();
  const excuse = [p256.keys, signed(nsec3(0, 500, '-'), p256.key), last, rrsig([last[0]], stranger)];
  add(
    'unsigned sets that each search 900 NSEC records',
    p256,
    fill(excuse, (i) => records(`zz.x. TYPE${1000 + i} \\# 0`)),
    {},
  );
  const stale = (i) => rrsig([spans[0]], stranger, { inception: 1e9, expiration: 1.7e9 - i });
  add(
    'expired signatures that each suggest another time',
    p256,
    fill([p256.keys, spans, signed(answer, p256.key)], stale),
    { name: 't.x', strictTime: true },
    { status: 'bogus', code: 'signature-expired' },
  );

  // Were a forged DNAME believed, it would lead to a name of its own, which takes all the hashes allowed.
  const lures = times(16, (i) => records(`${'a.'.repeat(i)}x. DNAME ${'b.'.repeat(i)}${i}.x.`));
  add(
    'forged DNAMEs that each lead to 20,000 hashes',
    p256,
    toProof(
      p256.keys,
      lures.map((set, i) => [set, forged(set, p256.key, i)]),
      times(2, (i) => signed(nsec3(i, 150, String(i).padStart(510, '0')), p256.key)),
    ),
    { name: DEEP },
  );
  return all;
}
