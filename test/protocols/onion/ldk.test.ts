import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { fromHex, toHex } from '../../../src/base/bytes.ts';
import { decodeMessage, encodeMessage, FLAG } from '../../../src/dns/message.ts';
import { readTarget } from '../../../src/dns/record.ts';
import { TYPE } from '../../../src/dns/types.ts';
import { prove, savedProof } from '../../../src/index.ts';
import { readWireProof } from '../../../src/proof/wire.ts';
import * as onion from '../../../src/protocols/onion/index.ts';
import { dnsproof } from '../../support/cli.js';
import { sleep, useVirtualClock } from '../../support/clock.js';
import { describeWith } from '../../support/needs.js';
import { shared } from '../../support/paths.js';
import { keep, ldk, startLdk } from './ldk.js';
import { anchors, helloProof, idOf, openClient, startNode } from './nodes.js';

async function ldkNode(options) {
  const node = await startLdk(options);
  onTestFinished(() => node.close());
  return node;
}

const answerWith = (proof) => (query) => onion.encodeDnssecProof({ ...onion.decodeDnssecQuery(query), proof });

describeWith(['shared'], "LDK as client, on BIP 353's examples", () => {
  const AT = 1754611200;
  const at = new Date(1000 * AT);
  const published = JSON.parse(readFileSync(shared('vectors', 'published.json'), 'utf8'));
  const example = (id) => {
    const { name, proof, rdata } = (published.cases ?? published).find((one) => one.id === id);
    const hrn = name.slice(0, -1).replace('.user._bitcoin-payment.', '@');
    return { name, hrn, rdata, proof: fromHex(proof) };
  };

  /** Answers DNS queries from a proof's records, so that our builder has to put a proof together again. */
  function resolverOf(proof) {
    const { records } = readWireProof(proof);
    const typeOf = ({ type, rdata }) => (type === TYPE.RRSIG ? (rdata[0] << 8) | rdata[1] : type);
    const find = (name, type) => records.filter((record) => record.name.equals(name) && typeOf(record) === type);
    function follow(name, type) {
      const aliases = find(name, TYPE.CNAME);
      const alias = aliases.find((record) => record.type === TYPE.CNAME);
      return alias ? [...aliases, ...follow(readTarget(alias.rdata), type)] : find(name, type);
    }
    return {
      label: 'the published records',
      close: async () => {},
      async query(bytes) {
        const query = decodeMessage(bytes);
        const [{ name, type }] = query.questions;
        const authorities = records.filter((record) => [TYPE.NSEC, TYPE.NSEC3].includes(typeOf(record)));
        return encodeMessage({ ...query, flags: FLAG.QR | FLAG.RA, answers: follow(name, type), authorities });
      },
    };
  }

  /** The text of a TXT record, whose strings each follow a length byte. */
  function textOf(bytes) {
    return bytes.length ? bytes.subarray(1, 1 + bytes[0]).toString() + textOf(bytes.subarray(1 + bytes[0])) : '';
  }
  const uriIn = ({ rdata }) =>
    rdata.map((hex) => textOf(Buffer.from(hex, 'hex'))).find((text) => /^bitcoin:/i.test(text));
  const serving = (known, options) =>
    startNode({ source: resolverOf(known.proof), anchors: undefined, at, ...options });

  test.each(['bip353-simple', 'bip353-override', 'bip353-wildcard-cname'])(
    'LDK accepts the proof that our builder makes for %s',
    async (id) => {
      const known = example(id);
      const server = await serving(known);
      const client = await ldkNode({ at: AT });
      await client.connect(server.address);
      const { uri, proof } = await client.resolve(known.hrn, server.address);
      expect(uri).toMatch(/^bitcoin:/i);
      expect(uri).toBe(uriIn(known));
      const built = await prove(known.name, { source: resolverOf(known.proof), at });
      expect(toHex(proof)).toBe(toHex(built.proof));
    },
  );

  test("LDK's verifier is really at work: it refuses the same proof a year later", async () => {
    const known = example('bip353-simple');
    const server = await serving(known);
    const client = await ldkNode({ at: AT + 365 * 86_400 });
    await client.connect(server.address);
    expect((await client.resolve(known.hrn, server.address)).uri).toBeUndefined();
  });

  test('LDK asks through our relay, with a reply path that starts at the relay, before it, or after it', async () => {
    const known = example('bip353-simple');
    const relay = await startNode();
    const server = await serving(known, { peers: [relay.address] });
    const client = await ldkNode({ at: AT, via: relay.address });
    await client.connect(relay.address);
    for (const replyThrough of [[relay.address], [server.address, relay.address], []]) {
      expect((await client.resolve(known.hrn, server.address, { replyThrough })).uri).toBe(uriIn(known));
    }
  });

  test('resolve-hrn gets a real chain from an LDK resolver', async () => {
    const known = example('bip353-simple');
    const resolver = await ldkNode({ answer: answerWith(known.proof) });
    const result = await dnsproof([
      'resolve-hrn',
      known.hrn,
      '-r',
      `ln:${resolver.address}`,
      '--at',
      `${AT}`,
      '--json',
    ]);
    expect(result.code).toBe(0);
    expect(result.json()).toMatchObject({ status: 'secure', uri: uriIn(known) });
  });
});

describe('LDK as resolver and as relay', () => {
  test('our client gets a proof from an LDK resolver', async () => {
    const resolver = await ldkNode({ answer: answerWith(helloProof) });
    const { verdict } = await openClient(resolver.address).prove();
    expect(verdict.records.map(({ data }) => data)).toEqual(['"hello, proven world"']);
  });

  test('our client and our server talk through an LDK relay', async () => {
    const relay = await ldkNode();
    const server = await startNode({ peers: [relay.address] });
    await relay.untilPeer(server.address);
    const client = openClient(toHex(idOf(server.address)), { via: relay.address });
    expect((await client.prove()).verdict.status).toBe('secure');
    expect((await client.prove('absent.example.test')).verdict.status).toBe('nxdomain');
    expect(server.lines.filter((line) => !line.includes(relay.address.slice(0, 66)))).toEqual([]);
  });

  test('our client reaches an LDK resolver through an LDK relay, and through ours', async () => {
    const resolver = await ldkNode({ answer: answerWith(helloProof) });
    const [theirs, ours] = [await ldkNode(), await startNode()];
    await theirs.connect(resolver.address);
    await resolver.connect(ours.address);
    for (const relay of [theirs, ours]) {
      expect((await openClient(resolver.address, { via: relay.address }).prove()).verdict.status).toBe('secure');
    }
  });

  test("LDK and our server answer each other's pings, and stay connected", async () => {
    useVirtualClock();
    const server = await startNode({ idleTimeout: 2000 });
    const node = await ldkNode();
    await node.connect(server.address);
    await sleep(2500);
    for (let i = 0; i < 8; i++) {
      node.tick();
      await sleep(150);
    }
    expect(node.peers()).toEqual([server.address.slice(0, 66)]);
  });

  test('an LDK node that is no resolver ends in a timeout that says so', async () => {
    useVirtualClock();
    const node = await ldkNode();
    await expect(openClient(node.address, { timeout: 2000 }).prove()).rejects.toMatchObject({
      code: 'timeout',
      message: expect.stringContaining('check that the node is a resolver'),
    });
  });

  test('LDK hangs up on a wrong node id', async () => {
    const [node, other] = [await ldkNode(), await ldkNode()];
    const wrong = other.address.slice(0, 66) + node.address.slice(66);
    await expect(openClient(wrong).prove()).rejects.toMatchObject({ code: 'handshake-refused' });
  });

  test('LDK gets a denial for an absent name, and is not upset by the dnssec_error after it', async () => {
    const server = await startNode();
    const client = await ldkNode();
    await client.connect(server.address);
    for (const [user, status] of [
      ['nobody', 'nxdomain'],
      ['alice', 'secure'],
    ]) {
      const { proof } = await client.resolve(`${user}@example.test`, server.address);
      const name = `${user}.user._bitcoin-payment.example.test`;
      expect((await prove(name, { source: savedProof(proof), anchors })).verdict.status).toBe(status);
    }
  });
});

test('LDK verifies our node_announcement and finds dns_resolver in it', async () => {
  const key = onion.generateNodeKey();
  const tor = '2gzyxa5ihm7nsggfxnu52rck2vv4rvmdlkiu3zzui5du4xyclen53wid.onion';
  const addresses = ['Resolver.Example.:1', tor, '[2001:db8::1]:2', '203.0.113.7:3'];
  const bytes = onion.createNodeAnnouncement(key, { addresses, alias: 'résolveur', at: new Date(1e12) });
  expect(toHex(bytes.subarray(0, 2))).toBe('0101');
  const read = (body) => keep(ldk.NodeAnnouncement.constructor_read(body)).res;
  const verifies = (body) => ldk.UtilMethods.constructor_verify_node_announcement(read(body)).is_ok();
  expect(verifies(bytes.slice(2))).toBeTruthy();
  expect(verifies(bytes.slice(2).with(-1, 9))).toBeFalsy();

  const contents = keep(read(bytes.slice(2)).get_contents());
  const features = keep(contents.get_features());
  expect([features.supports_dns_resolution(), features.requires_dns_resolution()].map(Boolean)).toEqual([true, false]);
  expect(contents.get_timestamp()).toBe(1e9);
  expect(keep(contents.get_alias()).to_str()).toBe('résolveur');
  const [ipv4, ipv6, service, host] = keep(contents.get_addresses());
  expect([ipv4.to_str(), host.to_str()]).toEqual(['203.0.113.7:3', 'resolver.example:1']);
  expect([toHex(ipv6.addr), ipv6.port]).toEqual(['20010db8000000000000000000000001', 2]);
  expect([service.version, service.port]).toEqual([3, 9735]);

  const server = await startNode({ key, announcement: bytes });
  const client = await ldkNode();
  await client.connect(server.address);
  expect((await client.resolve('alice@example.test', server.address)).proof.length).toBeGreaterThan(500);
});
