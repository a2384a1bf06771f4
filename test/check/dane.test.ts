import { createHash } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { checkNames, checkZones, parseCheckConfig } from '../../src/check/index.ts';
import { parseAnchors } from '../../src/index.ts';
import { createZoneResolver } from '../../src/transport/index.ts';
import { issue, tlsa } from '../protocols/dane/pki.js';
import { signZone, startServer } from '../protocols/dane/world.js';
import { dnsproof } from '../support/cli.js';
import { toText } from '../support/signer.js';
import { socksPeer } from '../transport/peers.js';

const [good, stale] = [issue('mx.dane.test'), issue('mx.dane.test')];

function world(text) {
  const made = signZone(text);
  onTestFinished(made.remove);
  const open = () => createZoneResolver(Object.values(made.zones).map(toText));
  return { ...made, open, options: { source: open(), anchors: parseAnchors(made.anchor) } };
}
async function serve() {
  const server = await startServer([[good]]);
  onTestFinished(server.close);
  return server;
}
const faults = ({ findings }) =>
  findings.filter(({ severity }) => severity === 'error').map(({ code, cause }) => `${code} ${cause ?? ''}`.trim());

test('a dane entry checks the server on its port', async () => {
  const { port } = await serve();
  const host = (name, address, record) => `${name} A ${address}\n_${port}._tcp.${name} TLSA ${record}\n`;
  const { options } = world(
    `${host('good', '127.0.0.1', tlsa(good))}${host('stale', '127.0.0.1', tlsa(stale))}${host('down', '127.0.0.2', tlsa(good))}bare A 127.0.0.1`,
  );
  const check = (name) => checkNames([{ name: `${name}.dane.test`, dane: port }], options);
  expect(await check('good')).toMatchObject({
    status: 'passed',
    checked: [{ subject: `good.dane.test. DANE ${port}` }],
  });
  const mismatch = await check('stale');
  expect(faults(mismatch)).toEqual(['dane-mismatch key-changed']);
  expect(mismatch.findings[0].message).toContain(`publish _${port}._tcp.stale.dane.test. IN TLSA ${tlsa(good)}`);
  expect((await check('down')).status).toBe('incomplete');
  expect(faults(await check('bare'))).toEqual(['no-records no-tlsa']);
});

test('a server is contacted once for all the sources that agree', async () => {
  const server = await serve();
  const { options, open } = world(`mx A 127.0.0.1\n_${server.port}._tcp.mx TLSA ${tlsa(good)}`);
  const report = await checkNames([{ name: 'mx.dane.test', dane: server.port }], {
    ...options,
    source: [open(), open(), open()],
  });
  // The second connection asks for another type of certificate.
  expect([report.status, server.connections]).toEqual(['passed', 2]);
});

test('an mx entry reports a null MX and an unsigned host, and an sshfp entry missing records', async () => {
  const { options } = world('null MX 0 .\nhosted MX 1 mx.plain');
  const check = async (entry) => faults(await checkNames([entry], options));
  expect(await check({ name: 'null.dane.test', dane: 'mx' })).toEqual(['no-records null-mx']);
  expect(await check({ name: 'hosted.dane.test', dane: 'mx' })).toContainEqual(expect.stringMatching(/^unsigned/));
  expect(await check({ name: 'null.dane.test', sshfp: true })).toEqual(['no-records no-sshfp']);
});

test('the command reaches the servers of a config through its proxy', async () => {
  const proxy = await socksPeer({ status: 2 });
  const { flags } = world(`@ MX 1 mx\nmx A 127.0.0.1\n_25._tcp.mx TLSA ${tlsa(good)}`);
  const input = JSON.stringify({ names: [{ name: 'dane.test', dane: 'mx' }] });
  const { code } = await dnsproof(['check', '--config', '-', '--proxy', proxy.url, ...flags], { input });
  expect([code, proxy.requests]).toEqual([5, [{ type: 1, host: '7f000001', port: 25 }]]);
});

test.each([
  { dane: true },
  { dane: 0 },
  { sshfp: 'yes' },
  { dane: 'mx', absent: true },
  { sshfp: true, unsigned: true },
])('a config refuses %j', (keys) => {
  const text = JSON.stringify({ names: [{ name: 'dane.test', ...keys }] });
  expect(() => parseCheckConfig(text)).toThrow(/names\[0\]\.(dane|sshfp)/);
});

test('a whole zone’s malformed and unusable records are flagged', async () => {
  const empty = createHash('sha256').digest('hex');
  const { zones } = world(`_443._tcp.sound TLSA ${tlsa(good, '111')}
    \n_443._tcp.short TLSA 3 1 1 abcd
    \n_443._tcp.spare TLSA 3 1 1 abcd\n_443._tcp.spare TLSA ${tlsa(good, '300')}
    \n_443._tcp.empty TLSA 3 1 1 ${empty}
    \n_25._tcp.pkix TLSA ${tlsa(good, '111')}
    \nshort SSHFP 4 2 abcd\nunknown SSHFP 9 2 ${tlsa(good).slice(6)}\nsound SSHFP 4 2 ${tlsa(good).slice(6)}`);
  const { findings } = await checkZones([{ content: toText(zones['dane.test.']) }]);
  const flagged = findings.filter(({ code }) => /^(tlsa|sshfp)-/.test(code));
  expect(flagged.map(({ name, code, severity }) => `${name.split('.').at(-4)} ${code} ${severity}`).sort()).toEqual([
    'empty tlsa-record error',
    'pkix tlsa-record warning',
    'short sshfp-record error',
    'short tlsa-record error',
    'spare tlsa-record warning',
    'unknown sshfp-record warning',
  ]);
});
