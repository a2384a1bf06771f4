import { describe, expect, test } from 'vitest';
import { networkError } from '../../../src/base/errors.js';
import { reachOf } from '../../../src/check/servers/index.js';
import { checkReachability, versionOfSet } from '../../../src/check/servers/rules.js';
import { Name } from '../../../src/dns/name.js';
import { parseRootHints } from '../../../src/transport/root/hints.js';

test.each([
  ['192.0.2.1:53', undefined, 'public'],
  ['https://dns.example/127.0.0.1', undefined, 'public'],
  ['root', undefined, 'public'],
  ['root', '10.0.0.1', 'private public'],
  ['tls://192.168.1.1:853#dns.example', undefined, 'private public'],
  ['192.0.2.1:53, [fd00::1]:53, root', undefined, 'private public'],
  ['tcpError://[::1]:53', undefined, 'loopback private public'],
  ['http://localhost/dns-query', undefined, 'loopback private public'],
  ['127.0.0.1:53', '127.0.0.2', 'loopback'],
  ['192.0.2.1:53', '127.0.0.2', 'loopback'],
])('a check through %s, with hints at %s, may send to %s addresses', (label, root, scopes) => {
  const hints = root && parseRootHints(`. NS a.\na. A ${root}`);
  expect([...reachOf(label, hints)].sort().join(' ')).toBe(scopes);
});

describe('silence', () => {
  const zone = Name.fromText('example.test');
  const [V4, V6] = ['192.0.2.1', '2001:db8::1'];
  const failure = (code) => (code === 'answers' ? undefined : networkError(code, code));
  const probe = ([address, code]) => ({
    name: zone,
    address,
    udpError: failure(code),
    tcpError: failure(code),
    ...(code === 'answers' && { serial: 1 }),
  });

  test.each([
    ['with no route to IPv6 is a notice', { [V4]: 'answers', [V6]: 'unreachable' }, {}, ['family-unreachable']],
    ['with no route to IPv4 too', { [V4]: 'unreachable', [V6]: 'answers' }, {}, ['family-unreachable']],
    ['that the parent shares too', { [V4]: 'answers', [V6]: 'timeout' }, { [V6]: 'timeout' }, ['family-unreachable']],
    [
      'where the parent answers is an error',
      { [V4]: 'answers', [V6]: 'unreachable' },
      { [V6]: 'answers' },
      ['server-silent'],
    ],
    ['with nothing to compare is an error', { [V4]: 'answers', [V6]: 'timeout' }, {}, ['server-silent']],
    ['of all but the parent is an error', { [V4]: 'timeout' }, { [V4]: 'answers' }, ['server-silent']],
    ['of everyone is the network’s', { [V4]: 'timeout' }, { [V4]: 'timeout' }, ['network-failure']],
    [
      'of the only family is no pass',
      { [V6]: 'unreachable' },
      { [V4]: 'answers' },
      ['family-unreachable', 'network-failure'],
    ],
  ])('%s', (_, own, above, codes) => {
    const parents = Object.entries(above).map(([address, code]) => ({ address, referral: failure(code) }));
    const { findings } = checkReachability({ zone, parents, probes: Object.entries(own).map(probe) });
    expect(findings.map(({ code }) => code)).toEqual(codes);
  });
});

test('the CDNSKEY that asks for deletion is not shown as a key', () => {
  expect(versionOfSet(60, [Uint8Array.of(0, 0, 3, 0, 0)]).text).toBe('a request to delete the DS');
});
