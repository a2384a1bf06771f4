import { join } from 'node:path';
import xml from '@xmpp/xml';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { toAccount } from '../../../src/protocols/dox/xmpp/account.js';
import { parseJid } from '../../../src/protocols/dox/xmpp/jid.js';
import { logIn } from '../../../src/protocols/dox/xmpp/login.js';
import { dnsproof, serve } from '../../support/cli.js';
import { EJABBERD_PROGRAMS, startEjabberd } from '../../support/ejabberd.js';
import { describeWith } from '../../support/needs.js';
import { ROOT } from '../../support/paths.js';
import { PASSWORD } from '../../support/prosody.js';

const TO = 'dns@xmpp.test/dox';
const env = { DNSPROOF_XMPP_PASSWORD: PASSWORD, DNSPROOF_ANCHOR: join(ROOT, 'examples', 'root.ds') };

describeWith(EJABBERD_PROGRAMS, 'through ejabberd with its default limits', () => {
  let ejabberd: Awaited<ReturnType<typeof startEjabberd>>;
  let server: Awaited<ReturnType<typeof serve>>;
  const as = (jid) => ['--jid', jid, '--server', ejabberd.server, '--ca', ejabberd.caFile];
  // A busy machine can keep a newly started ejabberd from its first login for longer than the default timeout.
  const serveAs = (jid) =>
    serve(['dox', ...as(jid), '--timeout', '1m', '--zone', 'examples/zones', '--allow', 'xmpp.test'], { env });
  const hello = (to = TO) =>
    dnsproof(['dox', 'hello.example.test', 'TXT', '--to', to, ...as('bob@xmpp.test')], { env });
  const logged = (pattern) => server.output().stderr.match(pattern)?.length ?? 0;

  async function session(jid) {
    const account = toAccount({ jid, password: PASSWORD, server: ejabberd.server, ca: ejabberd.ca, timeout: 30_000 });
    const opened = await logIn(account, new AbortController().signal);
    onTestFinished(() => opened.stream.close());
    return opened;
  }

  beforeAll(async () => {
    ejabberd = await startEjabberd(
      ['alice', 'bob', 'dns', 'twin'].map((user) => `${user}@xmpp.test`).concat('eve@other.test'),
    );
    server = await serveAs('dns@xmpp.test');
  });
  afterAll(async () => {
    await server?.stop();
    await ejabberd?.remove();
  });

  test('batches slow down and lose nothing, and another user is served meanwhile', async () => {
    let finished = 0;
    const batches = ['a', 'b'].map((batch) => {
      const input = Array.from({ length: 50 }, (_, i) => `${batch}${i}.any.example.test\n`).join('');
      const args = ['prove', '--batch', '-', '-r', `xmpp:${TO}`, ...as('alice@xmpp.test')];
      return dnsproof(args, { env, input }).finally(() => finished++);
    });
    await expect.poll(() => logged(/any.example.test. TXT/g)).toBeGreaterThan(10);
    expect((await hello()).code).toBe(0);
    expect(finished).toBeLessThan(2);
    for (const { code, stdout } of await Promise.all(batches)) {
      expect([code, stdout.match(/"status":"secure"/g).length]).toEqual([0, 50]);
    }
    expect(logged(/offline/g)).toBe(0);
    // A long silence costs one repeat, not one for each query in line.
    expect(logged(/ [ab]\d+.any.example.test. TXT/g)).toBeLessThanOrEqual(110);
  });

  test('serve dox logs in again whenever an eleventh session throws it out', async () => {
    for (const round of [1, 2, 3]) {
      for (let i = 0; i < 10; i++) await session('dns@xmpp.test');
      await expect.poll(() => logged(/online as/g)).toBeGreaterThan(round);
    }
    expect(server.output().stderr).toMatch(/offline: .*conflict/);
    expect((await hello()).code).toBe(0);
  });

  test('of two copies with one resource, the older gives up and the newer serves', async () => {
    const [older, newer] = [await serveAs('twin@xmpp.test'), await serveAs('twin@xmpp.test')];
    onTestFinished(() => Promise.all([older.stop(), newer.stop()]));
    expect(await older.done).toMatchObject({ code: 5, stderr: expect.stringContaining('give each its own resource') });
    expect((await hello(newer.address)).code).toBe(0);
  });

  test('a stranger gets service-unavailable, but not in the words that ejabberd has for a resource that is offline', async () => {
    const eve = await session('eve@other.test');
    const ask = (to) =>
      eve
        .get(parseJid(to), xml('dns', { xmlns: 'urn:xmpp:dox:0' }), AbortSignal.timeout(30_000))
        .catch(({ message }) => message);
    expect(await ask(TO)).toMatch(/\(service-unavailable\)$/);
    expect(await ask('dns@xmpp.test/offline')).toMatch(/\(service-unavailable: ".+"\)$/);
  });
});
