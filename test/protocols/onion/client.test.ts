import { once } from 'node:events';
import { connect } from 'node:net';
import { beforeEach, describe, expect, test } from 'vitest';
import { concatBytes, fromHex, toHex } from '../../../src/base/bytes.ts';
import { TYPE } from '../../../src/dns/types.ts';
import { parseAnchors, prove, verify } from '../../../src/index.ts';
import { readWireProof } from '../../../src/proof/wire.ts';
import { createPath } from '../../../src/protocols/onion/blinding.ts';
import { encodeWarning } from '../../../src/protocols/onion/control.ts';
import { keyPairOf } from '../../../src/protocols/onion/curve.ts';
import { createOnionSource, DNSSEC_PROOF, DNSSEC_QUERY } from '../../../src/protocols/onion/index.ts';
import { parseNodeId } from '../../../src/protocols/seed/index.ts';
import { RateLimiter } from '../../../src/server/rate.ts';
import { sleep, useVirtualClock } from '../../support/clock.js';
import { makeKey, records, rrsig, signed, toProof, toText } from '../../support/signer.js';
import {
  anchors,
  errorContent,
  HELLO,
  helloProof,
  listen,
  openClient,
  proofContent,
  scriptedNode,
  scriptedResolver,
  startNode,
  until,
  zones,
} from './nodes.js';

beforeEach(useVirtualClock);

const statusFrom = async (address, ...rest) => (await openClient(address).prove(...rest)).verdict.status;
const failure = (code, words) => ({ kind: 'network', code, message: expect.stringMatching(words) });
const SOME_ID = toHex(keyPairOf().publicKey);

describe('the query', () => {
  test('every query has a reply path and a canonical name, and each client a fresh key', async () => {
    const seen = [];
    const address = await scriptedResolver((name, { replyPath, size }, { session }) => {
      seen.push({ name, size, id: toHex(session.remoteId), start: toHex(replyPath.firstNodeId) });
      return proofContent(name, helloProof);
    });
    await openClient(address).prove('Hello.Example.TEST');
    await openClient(address).prove('bücher.test');
    expect(new Set(seen.map(({ name }) => name))).toEqual(new Set([HELLO, 'xn--bcher-kva.test.']));
    expect(seen.every(({ size, id, start }) => size === 1366 && id === start)).toBe(true);
    expect(seen[0].id).not.toBe(seen.at(-1).id);
  });

  test('nothing connects for a question that the bLIP cannot carry', async () => {
    let connections = 0;
    const client = openClient(await listen(() => connections++));
    await expect(client.prove(HELLO, { type: 'A' })).rejects.toMatchObject({ kind: 'usage', code: 'txt-only' });
    for (const name of ['a\\.b.test', 'a\\200.test']) {
      await expect(client.prove(name)).rejects.toMatchObject({ code: 'bad-name' });
    }
    expect(connections).toBe(0);
  });

  test('through a relay, the resolver sees neither our id nor our connection', async () => {
    const seen = [];
    const resolver = await scriptedResolver((name, { replyPath }, { session }) => {
      seen.push(session.remoteId, replyPath.firstNodeId, ...replyPath.hops.map((hop) => hop.blindedNodeId));
      return proofContent(name, helloProof);
    });
    const relay = await startNode({ peers: [resolver] });
    expect((await openClient(resolver, { via: relay.address }).prove()).verdict.status).toBe('secure');
    const [, clientId] = relay.lines.filter((line) => line.endsWith(' connected')).map((line) => line.split(' ')[1]);
    expect(clientId).toMatch(/^[\da-f]{66}$/);
    expect(seen.slice(0, 2).map(toHex)).toEqual([relay.address.slice(0, 66), relay.address.slice(0, 66)]);
    expect(seen.map(toHex)).not.toContain(clientId);
  });

  test.each([
    ['02abc@127.0.0.1', {}, 'bad-node-id'],
    ['127.0.0.1:9735', {}, 'bad-node-id'],
    [`02${'00'.repeat(32)}@127.0.0.1`, {}, 'bad-node-id'],
    [SOME_ID, {}, 'bad-address'],
    [`${SOME_ID}@127.0.0.1:99999`, {}, 'bad-address'],
    [SOME_ID, { via: 'nonsense' }, 'bad-node-id'],
    [SOME_ID, { via: `${SOME_ID}@127.0.0.1` }, 'relay-is-resolver'],
  ])('a bad address is refused at once: %#', (address, options, code) => {
    expect(() => createOnionSource(address, options)).toThrow(expect.objectContaining({ kind: 'usage', code }));
  });

  test('a node id may be written as a seed writes it', () => {
    expect(createOnionSource(`${parseNodeId(SOME_ID).label}@::1`).label).toBe(`ln:${SOME_ID}@[::1]:9735`);
  });

  test('the port is 9735 unless given', () => {
    expect(createOnionSource(`LN:${SOME_ID.toUpperCase()}@::1`).label).toBe(`ln:${SOME_ID}@[::1]:9735`);
  });

  test('a SOCKS5 proxy is given the host name', async () => {
    const server = await startNode();
    let asked = '';
    const proxy = await listen(async (socket) => {
      await once(socket, 'data');
      socket.write(Uint8Array.of(5, 0));
      const [request] = await once(socket, 'data');
      asked = request.subarray(5, -2).toString();
      socket.write(Uint8Array.of(5, 0, 0, 1, 0, 0, 0, 0, 0, 0));
      const onward = connect(request.readUint16BE(request.length - 2), '127.0.0.1').on('error', () => {});
      socket.pipe(onward).pipe(socket);
    });
    const address = server.address.replace('127.0.0.1', 'resolver.onion');
    expect((await openClient(address, { proxy: `socks5://${proxy.slice(67)}` }).prove()).verdict.status).toBe('secure');
    expect(asked).toBe('resolver.onion');
  });
});

describe('the reply', () => {
  test('only a reply with our path_id and our name counts', async () => {
    const address = await scriptedResolver((name, { replyPath }, { send, session }) => {
      send(createPath([session.remoteId]), errorContent(name, true));
      send(createPath([session.remoteId], new Uint8Array(32)), errorContent(name, true));
      send(replyPath, errorContent('other.test.', true));
      send(replyPath, proofContent('other.test.', Uint8Array.of(1)));
      send(replyPath, { ...errorContent(name, true), type: DNSSEC_QUERY });
      send(replyPath, { type: DNSSEC_PROOF, value: Uint8Array.of(9) });
      send(createPath([session.remoteId, session.remoteId]), errorContent(name, true));
      return proofContent(name, helloProof);
    });
    expect(await statusFrom(address)).toBe('secure');
  });

  test('a proof that does not chain to the anchor, or is about another name, is bogus', async () => {
    const from = (proof) => scriptedResolver((name) => proofContent(name, proof));
    const forged = Buffer.from(Buffer.from(helloProof).toString('latin1').replace('proven', 'forged'), 'latin1');
    const unlinked = toProof(readWireProof(helloProof).records.filter(({ type }) => type !== TYPE.DS));
    for (const proof of [forged, unlinked, new Uint8Array(0)])
      expect(await statusFrom(await from(proof))).toBe('bogus');
    expect(await statusFrom(await from(helloProof), 'example.test')).toBe('bogus');
    expect(await statusFrom(await from(helloProof), HELLO, { anchors: undefined })).toBe('bogus');
  });

  /** A one-zone chain, and the status that it gets over onion messages. */
  async function chain(keyOptions, extra = () => []) {
    const key = makeKey('.', keyOptions);
    const answer = records(`${HELLO} TXT hi`);
    const proof = toProof(signed([key.record], key), signed(answer, key), extra(answer, key));
    const trust = { anchors: parseAnchors(toText([key.ds()])) };
    return {
      proof,
      trust,
      status: await statusFrom(await scriptedResolver((name) => proofContent(name, proof)), HELLO, trust),
    };
  }

  test('SHA-1 signatures and RSA keys under 1024 bits prove nothing', async () => {
    expect((await chain({ algorithm: 8, bits: 1024 })).status).toBe('secure');
    expect((await chain({ algorithm: 8, bits: 768 })).status).toMatch(/^(bogus|insecure)$/);
    expect((await chain({ algorithm: 5 })).status).toMatch(/^(bogus|insecure)$/);
  });

  test('one signature out of date spoils the proof, even beside a good one', async () => {
    const now = Math.floor(Date.now() / 1000);
    for (const times of [
      { inception: now - 200, expiration: now - 100 },
      { inception: now + 1000, expiration: now + 2000 },
    ]) {
      const { proof, trust, status } = await chain({}, (answer, key) => rrsig(answer, key, times));
      expect(verify(proof, { name: HELLO, ...trust }).status).toBe('secure');
      expect(status).toBe('bogus');
    }
  });

  test('dnssec_error is a network failure and never an absence', async () => {
    const client = openClient(await scriptedResolver((name) => errorContent(name, name === HELLO)));
    await expect(client.prove()).rejects.toMatchObject(failure('unresolvable', /gave no proof/));
    await expect(client.prove('a.test')).rejects.toMatchObject(failure('server-failure', /could not get a proof/));
  });
});

describe('failures', () => {
  const ask = (address, options) => openClient(address, options).prove();

  test('a wrong node key is named as the likely cause, and the server goes on', async () => {
    const server = await startNode();
    await expect(ask(SOME_ID + server.address.slice(66))).rejects.toMatchObject(
      failure('handshake-refused', `check that its node id is ${SOME_ID}`),
    );
    await server.logs(/act one of the handshake fails its authentication/);
    expect(await statusFrom(server.address)).toBe('secure');
  });

  test('a silent peer times out, before the handshake or after it', async () => {
    await expect(ask(await listen(() => {}), { timeout: 300 })).rejects.toMatchObject(failure('timeout', /0.3 s/));
    const warns = await scriptedNode(({ session }) => session.send(encodeWarning('slow\x1b down')));
    await expect(ask(warns, { timeout: 1500 })).rejects.toMatchObject(failure('timeout', /said "slow\\u\{1b\} down"/));
  });

  test('a relay that does not know the resolver times out with a hint', async () => {
    const relay = await startNode();
    await expect(ask(SOME_ID, { via: relay.address, timeout: 1500 })).rejects.toMatchObject(
      failure('timeout', /check that the relay is connected to it.*LND drops .* no channel/),
    );
    await relay.logs(/not sent, since \w+ is no peer/);
  });

  test('a cut frame and a damaged one are clear errors', async () => {
    const cut = await scriptedResolver((_name, _query, { socket }) => void socket.end(new Uint8Array(7)));
    await expect(ask(cut)).rejects.toMatchObject(failure('connection-closed', /in the middle of a message/));
    const damaged = await scriptedResolver((_name, _query, { socket }) => void socket.write(new Uint8Array(40)));
    await expect(ask(damaged)).rejects.toMatchObject(failure('protocol-violation', /fails its authentication/));
  });

  test('a peer that is no Lightning node, or the wrong kind, is refused', async () => {
    const web = await listen((socket) => socket.write('HTTP/1.1 400\r\n\r\n'));
    await expect(ask(web)).rejects.toMatchObject(failure('protocol-violation', /unknown version 72/));
    const offering = (hex) => scriptedNode(() => {}, { init: concatBytes([fromHex('00100000'), fromHex(hex)]) });
    await expect(ask(await offering('0000'))).rejects.toMatchObject(failure('no-onion-messages', /does not take/));
    const onlyChannels = await offering('0009080000008000000000');
    await expect(ask(onlyChannels)).rejects.toMatchObject(failure('no-onion-messages', /peers with no channel/));
    await expect(ask(await offering('000104'))).rejects.toMatchObject(failure('unknown-feature', /feature bit 2,/));
  });

  test('a look-up goes again on a new connection when one is lost', async () => {
    const sockets = [];
    const address = await scriptedResolver((name, _query, { socket }) => {
      sockets.push(socket);
      return socket === sockets[0] ? void socket.destroy() : proofContent(name, helloProof);
    });
    expect([await statusFrom(address), sockets.length]).toEqual(['secure', 2]);
  });

  test('a connection that has silently died is replaced within the timeout', async () => {
    const address = await scriptedResolver((name, _query, { socket }) => {
      // Nothing that it writes after this reply arrives.
      if (name === HELLO) setImmediate(() => socket.cork());
      return proofContent(name, helloProof);
    });
    const client = openClient(address, { timeout: 4500 });
    await client.prove();
    await sleep(1000);
    await expect(client.prove('other.test')).resolves.toBeDefined();
  });

  test('closing cancels every look-up, whether sent, queued or still connecting', async () => {
    let queries = 0;
    for (const address of [await scriptedResolver(() => void queries++), await listen(() => queries++)]) {
      queries = 0;
      const client = openClient(address);
      const codes = Promise.all(Array.from({ length: 12 }, () => client.prove().catch(({ code }) => code)));
      await until(() => queries > 0);
      await client.source.close();
      expect(new Set(await codes)).toEqual(new Set(['cancelled']));
      await expect(client.prove()).rejects.toMatchObject({ code: 'cancelled' });
    }
  });
});

describe('many look-ups at once', () => {
  const names = Array.from({ length: 14 }, (_, i) => `n${i}.any.example.test.`);

  /** Takes four messages a second and drops the rest, as Core Lightning does. */
  async function grudgingResolver() {
    const limiter = new RateLimiter(4, 4);
    const counts = { dropped: 0 };
    const address = await scriptedResolver(async (name) => {
      if (!limiter.allow('')) return void counts.dropped++;
      return proofContent(name, (await prove(name, { source: zones, anchors })).proof);
    });
    return { address, counts };
  }

  async function proveAll(client) {
    const results = await Promise.all(names.map((name) => client.prove(name)));
    expect(results.map(({ verdict }) => [verdict.name, verdict.status])).toEqual(names.map((name) => [name, 'secure']));
  }

  test('through a relay they are paced, so that none is dropped', async () => {
    const { address, counts } = await grudgingResolver();
    await proveAll(openClient(address, { via: (await startNode({ peers: [address] })).address }));
    expect(counts.dropped).toBe(0);
  });

  test('those that are dropped are sent again', async () => {
    const seen = new Set();
    const address = await scriptedResolver(async (name) => {
      if (/^n[0-3]\./.test(name) && !seen.has(name)) return void seen.add(name);
      return proofContent(name, (await prove(name, { source: zones, anchors })).proof);
    });
    await proveAll(openClient(address));
    expect(seen.size).toBe(4);
  });
});
