// The lab's live cases through the programs that stand between users and their resolvers.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { parseAnchors, prove } from '../../src/index.js';
import { createResolver } from '../../src/transport/index.js';
import { sharedCases } from '../support/cases.js';
import { dnsproof } from '../support/cli.js';
import { startDnsdist, startDnsmasq, startKnotResolver, startTinyproxy } from '../support/forwarders.js';
import { describeWith } from '../support/needs.js';
import { shared } from '../support/paths.js';
import { SERVER_PROGRAMS, startServers } from '../support/servers.js';
import { closing } from './peers.js';

describeWith(['shared', ...SERVER_PROGRAMS], 'the lab behind Unbound', () => {
  const anchorFile = shared('lab', 'zones', 'root.ds');
  const anchors = parseAnchors(readFileSync(anchorFile));
  const cases = sharedCases().filter(({ live }) => live);
  const run = (args, options) => dnsproof(['prove', ...args, '--anchor', anchorFile], options);
  let lab;
  beforeAll(async () => {
    lab = await startServers(shared('lab', 'zones'));
  });
  afterAll(() => lab.stop());

  async function started(starting) {
    const peer = await starting;
    onTestFinished(peer.stop);
    return peer;
  }

  /** All at once, as a batch would ask. */
  async function expectLiveCases(spec, options, list = cases) {
    const source = closing(createResolver(spec, options));
    const found = await Promise.all(
      list.map(async ({ id, name, type, at }) => {
        const { verdict } = await prove(name, { type, source, anchors, at: new Date(at) });
        return [id, verdict.status, verdict.records.map(({ rdata }) => rdata).sort()];
      }),
    );
    expect(list.length).toBeGreaterThan(55);
    expect(found).toEqual(list.map(({ id, status, rdata = [] }) => [id, status, rdata]));
  }

  describeWith(['dnsmasq'], 'dnsmasq', () => {
    test('carries every live case', async () => {
      await expectLiveCases((await started(startDnsmasq(lab.unbound.port))).address);
    });

    test('is blamed for a name that it blocks, and passed over for the next resolver', async () => {
      const blocks = ['--address=/txt.ed448.test/#', '--address=/p384.test/'];
      const { address } = await started(startDnsmasq(lab.unbound.port, ...blocks));
      await expectLiveCases(
        address,
        {},
        cases.filter(({ name }) => !/ed448|p384/.test(name)),
      );
      await expectLiveCases([address, lab.unbound.udp]);
      for (const question of [['txt.ed448.test', 'A'], ['txt.p384.test']]) {
        expect(await run([...question, '-r', address])).toMatchObject({
          code: 5,
          stderr: expect.stringContaining(address),
        });
      }
    });
  });

  describeWith(['kresd'], 'Knot Resolver', () => {
    test('carries every live case', async () => {
      await expectLiveCases((await started(startKnotResolver(lab.unbound.port, anchorFile))).address);
    });
  });

  describeWith(['dnsdist'], 'dnsdist', () => {
    test('carries every live case over TLS, under the name in its certificate', async () => {
      const { address, ca } = await started(startDnsdist(lab.unbound.port));
      await expectLiveCases(`tls://${address}#dns.example`, { ca });
    });
  });

  describeWith(['tinyproxy'], 'tinyproxy', () => {
    test.each(['https', 'tls', 'udp'])('carries every live case to a resolver on %s', async (scheme) => {
      const { address, log } = await started(startTinyproxy());
      await expectLiveCases(lab.unbound[scheme], { ca: lab.ca, proxy: `http://${address}` });
      expect(log()).toContain(`CONNECT ${/127.0.0.1:\d+/.exec(lab.unbound[scheme])[0]} HTTP/1.1`);
    });

    test('takes a login, and its refusals are named', async () => {
      const { address } = await started(startTinyproxy('BasicAuth me secret'));
      const ask = (login, resolver = lab.unbound.tcp) =>
        run(['txt.p256.test', '--json', '-r', resolver, '--proxy', `http://${login}${address}`]);
      expect((await ask('me:secret@')).json().status).toBe('secure');
      for (const login of ['', 'me:wrong@']) expect((await ask(login)).json().error.code).toBe('proxy-authentication');
      expect((await ask('me:secret@', `tcp://localhost:${lab.unbound.port}`)).json().error.code).toBe('proxy-refused');
    });
  });
});
