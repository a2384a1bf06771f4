// Signs records with Node alone, for tests that need no BIND and for proofs that no honest signer would make.
// It builds signed data, key tags, digests and hashes by itself, so that it shares no DNSSEC rule with the verifier.
import { createHash, createPrivateKey, generateKeyPairSync, sign as signBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { ml_dsa44 } from '@noble/post-quantum/ml-dsa.js';
import { toBase32hex } from '../../dist/dns/base32hex.js';
import { Name } from '../../dist/dns/name.js';
import { encodeRecords } from '../../dist/dns/record.js';
import { formatRecord } from '../../dist/dns/text/format.js';
import { parseZone } from '../../dist/dns/text/zone.js';
import { TYPE, typeName } from '../../dist/dns/types.js';
import { scratch } from './paths.js';

const DAY = 86_400;
/** The time from which default signatures count. Tests that compare with it must use this one reading of the clock. */
export const NOW = Math.floor(Date.now() / 1000);
const SCHEMES = {
  5: ['sha1', 'rsa'],
  8: ['sha256', 'rsa'],
  10: ['sha512', 'rsa'],
  13: ['sha256', 'ec', { namedCurve: 'P-256' }],
  14: ['sha384', 'ec', { namedCurve: 'P-384' }],
  15: [null, 'ed25519'],
  16: [null, 'ed448'],
};

const uint = (size, value) => Buffer.from((value >>> 0).toString(16).padStart(2 * size, '0'), 'hex');
const wire = (name) => Name.fromText(String(name)).canonical().wire;

/** Zone text as records. Write names in RDATA in lower case: they are signed as they stand. */
export const records = (text, origin = '.') => [...parseZone(text, { origin: Name.fromText(origin), ttl: 3600 })];
export const toText = (list) => `${list.map(formatRecord).join('\n')}\n`;
/** Records, in arrays of any depth, as a binary proof. */
export const toProof = (...lists) => encodeRecords(lists.flat(Infinity));

export function keyTagOf(rdata) {
  const sum = rdata.reduce((total, byte, i) => total + byte * (i % 2 ? 1 : 256), 0);
  return (sum + (sum >> 16)) % 65536;
}

/** A fresh key: `{ zone, record, keyTag, ds(digestType), sign(bytes) }`. */
export function makeKey(zone, { algorithm = 13, flags = 257, protocol = 3, bits = 1024, publicExponent } = {}) {
  if (algorithm === 18) {
    const { publicKey, secretKey } = ml_dsa44.keygen();
    const rdata = Buffer.concat([uint(2, flags), uint(1, protocol), uint(1, algorithm), publicKey]);
    return keyOf(zone, rdata, (data) => ml_dsa44.sign(data, secretKey));
  }
  const [hash, type, options = { modulusLength: bits, publicExponent }] = SCHEMES[algorithm];
  // Exporting a key object that was just generated can deadlock Node 20's garbage collector, so it comes as a JWK.
  const jwk = generateKeyPairSync(type, { ...options, privateKeyEncoding: { format: 'jwk' } }).privateKey;
  const privateKey = createPrivateKey({ key: jwk, format: 'jwk' });
  const { n, e, x, y } = jwk;
  const parts = (n ? [e, n] : [x, y ?? '']).map((part) => Buffer.from(part, 'base64url'));
  const rdata = Buffer.concat([
    uint(2, flags),
    uint(1, protocol),
    uint(1, algorithm),
    ...(n ? [uint(1, parts[0].length)] : []),
    ...parts,
  ]);
  return keyOf(zone, rdata, (data) => signBytes(hash, data, { key: privateKey, dsaEncoding: 'ieee-p1363' }));
}

/** A key with the given RDATA, however odd. */
export function keyOf(zone, rdata, sign) {
  const record = { name: Name.fromText(zone), type: TYPE.DNSKEY, class: 1, ttl: 3600, rdata };
  const keyTag = keyTagOf(rdata);
  const ds = (digestType = 2) => {
    const digest = createHash({ 1: 'sha1', 4: 'sha384' }[digestType] ?? 'sha256')
      .update(wire(zone))
      .update(rdata)
      .digest();
    return {
      ...record,
      type: TYPE.DS,
      rdata: Buffer.concat([uint(2, keyTag), uint(1, rdata[3]), uint(1, digestType), digest]),
    };
  };
  return { zone, record, keyTag, ds, sign };
}

/** The RRSIG of one set, valid from yesterday for 60 days. Times are Unix seconds. */
export function rrsig(
  set,
  key,
  { inception = NOW - DAY, expiration = NOW + 60 * DAY, labels, signer = key.zone } = {},
) {
  const [{ name, type, ttl }] = set;
  labels ??= name.labelCount - (name.isWildcard ? 1 : 0);
  const head = [
    uint(2, type),
    uint(1, key.record.rdata[3]),
    uint(1, labels),
    uint(4, ttl),
    uint(4, expiration),
    uint(4, inception),
    uint(2, key.keyTag),
    wire(signer),
  ];
  const body = set
    .map(({ rdata }) => rdata)
    .sort(Buffer.compare)
    .flatMap((rdata) => [wire(name), uint(2, type), uint(2, 1), uint(4, ttl), uint(2, rdata.length), rdata]);
  return {
    name,
    type: TYPE.RRSIG,
    class: 1,
    ttl,
    rdata: Buffer.concat([...head, key.sign(Buffer.concat([...head, ...body]))]),
  };
}

/** One set, as records or as text, followed by its RRSIG. */
export function signed(set, key, options) {
  const list = typeof set === 'string' ? records(set) : set;
  return [...list, rrsig(list, key, options)];
}

export function hashName(name, { salt = '', iterations = 0 } = {}) {
  let digest = wire(name);
  for (let i = 0; i <= iterations; i++) digest = createHash('sha1').update(digest).update(salt, 'hex').digest();
  return toBase32hex(digest);
}

/** Signs a whole zone with one key, and adds its DNSKEY and its NSEC chain, or with `nsec3` its NSEC3 chain. */
export function signZone(list, key, { nsec3, optOut, ...times } = {}) {
  const apex = key.record.name;
  const { salt = '', iterations = 0 } = nsec3 ?? {};
  const hashed = nsec3 || optOut;
  const parameters = hashed ? records(`${apex} 0 NSEC3PARAM 1 0 ${iterations} ${salt || '-'}`) : [];
  const nodes = new Map();
  const nodeAt = (name) => nodes.get(name.key) ?? nodes.set(name.key, { name, sets: new Map() }).get(name.key);
  for (const record of [...list, key.record, ...parameters]) {
    const { sets } = nodeAt(record.name);
    sets.set(record.type, [...(sets.get(record.type) ?? []), record]);
  }
  const isCut = ({ name, sets }) => sets.has(TYPE.NS) && !name.equals(apex);
  const ancestors = (name) => (name.equals(apex) ? [] : [name.parent(), ...ancestors(name.parent())]);
  const isGlue = ({ name }) => ancestors(name).some((above) => nodes.has(above.key) && isCut(nodes.get(above.key)));
  const signedSets = (node) =>
    [...node.sets].filter(([type]) => !isCut(node) || type === TYPE.DS).map(([, set]) => set);
  const owned = [...nodes.values()].filter((node) => !isGlue(node));
  const isListed = (node, type) => !isCut(node) || type === TYPE.NS || type === TYPE.DS;
  const types = (node) =>
    [...node.sets.keys()]
      .filter((type) => isListed(node, type))
      .map(typeName)
      .join(' ');

  let denials;
  if (hashed) {
    const listed = owned.filter((node) => !optOut || signedSets(node).length > 0);
    const all = new Set(listed.flatMap((node) => [node, ...ancestors(node.name).map(nodeAt)]));
    const chain = [...all].map((node) => [hashName(node.name, nsec3), node]).sort(([a], [b]) => (a < b ? -1 : 1));
    denials = chain.map(
      ([hash, node], i) =>
        `${apex.child(hash)} 300 NSEC3 1 ${optOut ? 1 : 0} ${iterations} ${salt || '-'} ${chain[(i + 1) % chain.length][0]} ${types(node)} ${signedSets(node).length > 0 ? 'RRSIG' : ''}`,
    );
  } else {
    const chain = owned.toSorted((a, b) => a.name.compare(b.name));
    denials = chain.map(
      (node, i) => `${node.name} 300 NSEC ${chain[(i + 1) % chain.length].name} ${types(node)} RRSIG NSEC`,
    );
  }
  return [
    ...list,
    key.record,
    ...parameters,
    ...owned.flatMap(signedSets).map((set) => rrsig(set, key, times)),
    ...denials.flatMap((text) => signed(text, key, times)),
  ];
}

/**
 * Like `signZones` in servers.js, but with Node alone. `zones` maps each origin (`'.'`, `'test.'`) to zone text, or
 * to `{ text, algorithm, nsec3: { salt, iterations }, optOut, unsigned, inception, expiration }`. Returns
 * `{ folder, anchorFile, anchor, flags, keys, zones, remove() }`; `flags` are the `--zone` and `--anchor` for it.
 */
export function quickZones(zones) {
  const { path, remove } = scratch();
  const origins = Object.keys(zones).sort((a, b) => b.length - a.length);
  const made = { keys: {}, zones: {} };
  const delegations = Object.fromEntries(origins.map((origin) => [origin, []]));
  for (const origin of origins) {
    const {
      text = '',
      unsigned,
      ...options
    } = typeof zones[origin] === 'string' ? { text: zones[origin] } : zones[origin];
    const head = '@ SOA ns.invalid. admin.invalid. 1 7200 3600 1209600 300\n@ NS ns.invalid.';
    // BIND loads no zone whose own name server lacks an address.
    const glue = origin === '.' ? 'ns.invalid. A 127.0.0.1' : '';
    const list = [...records(`${head}\n${glue}\n${text}`, origin), ...delegations[origin]];
    const key = unsigned ? undefined : makeKey(origin, options);
    made.keys[origin] = key;
    made.zones[origin] = key ? signZone(list, key, options) : list;
    writeFileSync(path(origin === '.' ? 'root.zone' : `${origin}zone`), toText(made.zones[origin]));
    const parent = origins.find((other) => Name.fromText(origin).isBelow(Name.fromText(other)));
    delegations[parent]?.push(...records(`${origin} NS ns.invalid.`), ...(key ? [key.ds()] : []));
  }
  const anchor = toText([made.keys[origins.at(-1)].ds()]);
  const anchorFile = path('root.ds');
  writeFileSync(anchorFile, anchor);
  return { ...made, folder: path(), anchorFile, anchor, flags: ['--zone', path(), '--anchor', anchorFile], remove };
}
