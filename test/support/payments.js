// Makes addresses, offers, invoices, PSBTs and records, with none of the code that reads them.
import { createECDH } from 'node:crypto';
import { secp256k1 } from '@noble/curves/secp256k1.js';
import { bech32, bech32m } from '@scure/base';
import { Transaction } from '@scure/btc-signer';
import { afterAll, beforeAll, describe } from 'vitest';
import { describeWith } from './needs.js';
import { scratch, shared } from './paths.js';
import { SERVER_PROGRAMS, startServers } from './servers.js';
import { quickZones } from './signer.js';

export const ADDRESS = 'bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4';
export const SCRIPT = '0014751e76e8199196d454941c45d1b3a323f1433bd6';
export const ETHER = '0x5aAeb6053F3E94C9b9A09f33669435E7Ef1BeAed';
export const BITCOIN = 'bip122:000000000019d6689c085ae165831e93';

export const hex = (bytes) => Buffer.from(bytes).toString('hex');
export const unhex = (text) => Buffer.from(text, 'hex');

/** TXT RDATA of these strings, one character a byte. A long one is cut every 255. */
export const rdata = (...strings) =>
  Buffer.concat(
    strings
      .flatMap((text) => text.match(/.{1,255}/gs) ?? [''])
      .map((text) => Buffer.from(String.fromCharCode(text.length) + text, 'latin1')),
  );

/** The same, as zone text. */
export const quoted = (text) =>
  text
    .match(/.{1,255}/g)
    .map((part) => `"${part}"`)
    .join(' ');

const secretOf = (seed) => Buffer.alloc(32, seed);

export function point(seed) {
  const pair = createECDH('secp256k1');
  pair.setPrivateKey(secretOf(seed));
  return pair.getPublicKey(undefined, 'compressed');
}

export const segwit = (prefix, version, program, coder = version ? bech32m : bech32) =>
  coder.encode(prefix, [version, ...coder.toWords(program)], false);

export const silentAddress = (prefix = 'sp', version = 0, data = [point(1), point(2)]) =>
  segwit(prefix, version, Buffer.concat(data), bech32m);

/** An offer of one-byte types and short values: text, bytes or numbers. It has an issuer id unless 22 is null. */
export function offer(fields = {}) {
  const records = Object.entries({ 22: point(3), ...fields }).flatMap(([type, value]) => {
    if (value === null) return [];
    const isNumber = typeof value === 'number' || typeof value === 'bigint';
    const bytes = isNumber
      ? unhex(
          value
            .toString(16)
            .padStart(16, '0')
            .replace(/^(00)+/, ''),
        )
      : Buffer.from(value);
    return [Number(type), bytes.length, ...bytes];
  });
  return bech32.encode('lno', bech32.toWords(Uint8Array.from(records)), false).slice(0, -6);
}

/** An invoice signed by `point(4)`. `fields` maps a tag to bytes, to five-bit words, or to null. */
export function invoice(prefix = 'lnbc', { time = 1_800_000_000, ...fields } = {}) {
  const all = { 1: Buffer.alloc(32, 7), 16: Buffer.alloc(32, 8), 13: Buffer.from('tea'), ...fields };
  const words = [...time.toString(32).padStart(7, '0')].map((digit) => Number.parseInt(digit, 32));
  for (const [tag, value] of Object.entries(all).filter(([, each]) => each)) {
    const data = Array.isArray(value) ? value : bech32.toWords(value);
    words.push(Number(tag), data.length >> 5, data.length & 31, ...data);
  }
  const bits = words.map((word) => word.toString(2).padStart(5, '0')).join('');
  const bytes = bits.match(/.{1,8}/g).map((byte) => Number.parseInt(byte.padEnd(8, '0'), 2));
  const message = Buffer.concat([Buffer.from(prefix), Buffer.from(bytes)]);
  const [recovery, ...signature] = secp256k1.sign(message, secretOf(4), { format: 'recovered' });
  return bech32.encode(prefix, [...words, ...bech32.toWords(Uint8Array.of(...signature, recovery))], false);
}

/** A PSBT written by @scure/btc-signer. An output is a script in hex, or its fields with one. */
export function psbt(outputs, version = 0) {
  const transaction = new Transaction({ allowUnknownOutputs: true, PSBTVersion: version });
  transaction.addInput({ txid: '11'.repeat(32), index: 0, witnessUtxo: { script: unhex(SCRIPT), amount: 10n ** 8n } });
  for (const output of outputs) {
    const { script, ...fields } = typeof output === 'string' ? { script: output } : output;
    transaction.addOutput({ script: Uint8Array.from(unhex(script)), amount: 5000n, ...fields });
  }
  return Buffer.from(transaction.toPSBT(version));
}

/** Zones with a record of each shape that the lab's pay.test, both.test and unsigned.test have. */
const labShapes = () => ({
  '.': 'ns.invalid. A 127.0.0.1',
  'test.': '',
  'pay.test.': `
@ TXT "v=spf1 -all"
@ TXT "RFC9999 caip10:bip122:" "${BITCOIN.slice(7)}:${ADDRESS}"
@ TXT "RFC9999 caip10:eip155:1:${ETHER}"
@ TXT "caip10:eip155:10:${ETHER}"
@ TXT "RFC9999 caip10:eip155:56:${ETHER.replace('a', 'A')}"
@ TXT "RFC9999 caip10:eip155:137:${ETHER} trailing"
www CNAME pay.test.
txt TXT "hello"
_dnslink TXT "dnslink=/ipns/example.test"
$ORIGIN user._bitcoin-payment.pay.test.
alice 600 TXT "not bitcoin: ignored"
alice 600 TXT "bitcoin:${ADDRESS}"
alias 3600 CNAME alice
first.last TXT "bitcoin:${ADDRESS}"
none TXT "no payment here"
out CNAME alice.user._bitcoin-payment.unsigned.test.
required TXT "bitcoin:${ADDRESS}?req-unknown=1"
split TXT "bitc" "oin:${ADDRESS.slice(0, 9)}" "${ADDRESS.slice(9)}?amount=0.01"
twice TXT "bitcoin:${ADDRESS}"
twice TXT "Bitcoin:?bc=${ADDRESS}"
upper TXT "BITCOIN:?BC=${ADDRESS.toUpperCase()}"
xn--bcher-kva TXT "bitcoin:${ADDRESS}"`,
  'both.test.': `
@ TXT "RFC9999 caip10:eip155:1:0x${'1'.repeat(40)}"
@ WALLET "caip10:eip155:1:${ETHER}"
txt TXT "hello"`,
  '_bitcoin-payment.both.test.': { nsec3: {}, text: `*.user TXT "bitcoin:${ADDRESS}"\ntxt TXT "hello"` },
  'unsigned.test.': {
    unsigned: true,
    text: `
@ TXT "RFC9999 caip10:eip155:1:${ETHER}"
alice.user._bitcoin-payment TXT "bitcoin:${ADDRESS}"
back CNAME txt.pay.test.
txt TXT "hello"`,
  },
});

/**
 * Declares `body`'s tests three times: over those zones as files, over them from BIND and Unbound, and over the lab.
 * `body` gets an object that, once the tests run, has the `source` and `anchor` flags and `path(name)`.
 */
export function onEachSource(body) {
  const declare = (isLive, isLab) => () => {
    const place = {};
    const cleanUps = [];
    const setUp = async () => {
      const zones = isLab
        ? { folder: shared('lab', 'zones'), anchorFile: shared('lab', 'zones', 'root.ds') }
        : quickZones(labShapes());
      const files = scratch();
      cleanUps.push(files.remove, zones.remove);
      const servers = isLive && (await startServers(zones.folder));
      cleanUps.unshift(servers.stop);
      const source = servers ? ['-r', servers.unbound.udp] : ['--zone', zones.folder];
      Object.assign(place, { source, anchor: ['--anchor', zones.anchorFile], path: files.path });
    };
    const tearDown = async () => {
      for (const cleanUp of cleanUps) await cleanUp?.();
    };
    beforeAll(setUp);
    afterAll(tearDown);
    body(place);
  };
  describe('from zone files', declare(false, false));
  describeWith(SERVER_PROGRAMS, 'from BIND and Unbound', declare(true, false));
  describeWith([...SERVER_PROGRAMS, 'shared'], 'from the lab', declare(true, true));
}
