import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { createRootResolver, parseRootHints } from '../../../src/transport/index.js';
import { reachFrom, scopeOf, whyOutOfReach } from '../../../src/transport/root/hints.js';
import { describeWith } from '../../support/needs.js';

const DEBIAN_HINTS = '/usr/share/dns/root.hints';
const listed = (hints) => hints.map(({ name, addresses }) => [String(name), ...addresses]);

describeWith([{ name: 'dns-root-data', present: existsSync(DEBIAN_HINTS) }], 'the built-in hints', () => {
  test('are those of named.root, and all public', async () => {
    const { ROOT_SERVERS } = await vi.importActual('../../../src/transport/root/iana.js');
    expect(ROOT_SERVERS).toEqual(listed(parseRootHints(readFileSync(DEBIAN_HINTS))));
    expect(ROOT_SERVERS.flatMap(([, ...addresses]) => addresses.map(scopeOf))).toEqual(Array(26).fill('public'));
  });
});

describe('root hints', () => {
  test.each([
    ['named.root', '; note\n.  3600000  NS  A.LAB.\nA.LAB. 3600000 A 127.0.0.2\nA.LAB. 3600000 AAAA ::1'],
    ['Windows text', '\ufeff. IN NS a.lab.\r\na.lab. IN A 127.0.0.2\r\na.lab. IN AAAA 0::1\r\n'],
    ['a zone', '@ SOA a b 1 1 1 1 1\n@ NS a.lab\n@ NS bare\na.lab A 127.0.0.2\n AAAA ::1\nx NS y\ny A 127.0.0.9'],
  ])('are read from %s', (_, text) => {
    expect(listed(parseRootHints(Buffer.from(text)))).toEqual([['a.lab.', '127.0.0.2', '::1']]);
  });

  test.each([
    ['', 'name no server'],
    ['test. NS a.\na. A 127.0.0.2', 'name no server'],
    ['. NS a.\nb. A 127.0.0.2', 'give no address for a.'],
    ['. NS a.\na. A 0.0.0.0', '0.0.0.0, a reserved address'],
    ['. NS a.\na. A 127.0.0.2\na. A 192.0.2.1', 'mix loopback'],
    ['$INCLUDE other', '$INCLUDE'],
  ])('%j is refused', (text, words) => {
    expect(() => parseRootHints(text)).toThrow(words);
  });

  test.each([{ hints: '. NS a.' }, { hints: [] }, { port: 0 }, { port: '53' }, { timeout: 0 }, { proxy: 'ftp://x' }])(
    '%j is misuse',
    (options) => expect(() => createRootResolver(options)).toThrow(expect.objectContaining({ kind: 'usage' })),
  );
});

describe('addresses', () => {
  const SCOPES = {
    loopback: '127.0.0.1 127.255.255.254 ::1',
    private: '10.0.0.1 172.16.0.1 172.31.255.255 192.168.1.1 100.64.0.1 100.127.0.1 198.19.0.1 fd00::1 fc00::1 fec0::1',
    public: '192.0.2.1 172.15.0.1 172.32.0.1 100.128.0.1 128.0.0.1 223.1.1.1 2001:db8::1 64:ff9b::c000:201',
    never: `0.0.0.0 0.1.2.3 169.254.0.1 192.0.0.8 224.0.0.251 240.0.0.1 255.255.255.255 :: fe80::1 ff02::fb 100::1
      ::ffff:127.0.0.1 ::ffff:10.0.0.1 ::ffff:192.0.2.1 ::127.0.0.1 64:ff9b::7f00:1 64:ff9b::a00:1 64:ff9b:1::1
      2002:7f00:1:: 2002:c0a8:101:: 2001::1 localhost 127.1`,
  };
  const all = (...scopes) => scopes.flatMap((scope) => SCOPES[scope].split(/\s+/));

  test.each([
    ['public', ['192.0.2.1'], all('public')],
    ['private', ['10.0.0.1', '2001:db8::1'], all('private', 'public')],
    ['loopback', ['::1'], all('loopback')],
  ])('that %s hints may lead to', (_, roots, expected) => {
    const allowed = all(...Object.keys(SCOPES)).filter((address) => !whyOutOfReach(address, reachFrom(roots)));
    expect(allowed).toEqual(expected);
  });
});
