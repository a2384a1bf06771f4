import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parseAnchors, prove } from '../../src/index.js';
import { loadZoneResolver } from '../../src/source/zones.js';
import { createResolver } from '../../src/transport/index.js';
import { dnsproof } from '../support/cli.js';
import { describeWith } from '../support/needs.js';
import { findProgram, shared } from '../support/paths.js';
import { SERVER_PROGRAMS, SIGNER_PROGRAMS, signZones, startServers } from '../support/servers.js';
import { closing, socksPeer } from './peers.js';

const RECORDS = `
txt TXT "hello"
*.wild TXT "any"
*.hop CNAME txt
deep.down.here A 192.0.2.1
${Array.from({ length: 40 }, (_, i) => `big TXT "${String(i).padStart(200, 'x')}"`).join('\n')}
away CNAME txt.hashed.test.
lost CNAME missing.plain.test.
tree DNAME hashed.test.
`;

/** A name below each zone's apex, with its type and what should be proven. */
const CASES = [
  ['txt', 'TXT', 'secure', 1],
  ['big', 'TXT', 'secure', 40],
  ['a.b.wild', 'TXT', 'secure', 1],
  ['a.hop', 'TXT', 'secure', 1],
  ['away', 'TXT', 'secure', 1],
  ['txt.tree', 'TXT', 'secure', 1],
  ['txt', 'A', 'nodata', 0],
  ['txt', 'DS', 'nodata', 0],
  ['down.here', 'TXT', 'nodata', 0],
  ['a.wild', 'A', 'nodata', 0],
  ['x.down.here', 'TXT', 'nxdomain', 0],
  ['lost', 'TXT', 'nxdomain', 0],
];
const QUESTIONS = [
  ...['plain.test', 'hashed.test'].flatMap((zone) => CASES.map(([name, ...rest]) => [`${name}.${zone}`, ...rest])),
  ['plain.test', 'DS', 'secure', 1],
  ['txt.bare.plain.test', 'TXT', 'insecure', 0],
  ['txt.bare.hashed.test', 'TXT', 'insecure', 0],
  ['txt.bare.gap.test', 'TXT', 'insecure', 0],
  ['missing.test', 'TXT', 'insecure', 0],
];

describeWith([...SERVER_PROGRAMS, ...SIGNER_PROGRAMS], 'zones signed by BIND', () => {
  const lab = {};
  const proveAll = (source) =>
    Promise.all(QUESTIONS.map(([name, type]) => prove(name, { type, source, anchors: lab.anchors })));

  beforeAll(async () => {
    const bare = { text: 'txt TXT "unsigned"', unsigned: true };
    lab.zones = signZones({
      '.': { algorithm: 'RSASHA256' },
      'test.': { optOut: true },
      'plain.test.': RECORDS,
      'hashed.test.': { text: RECORDS, nsec3: true, algorithm: 'ED25519' },
      'bare.plain.test.': bare,
      'bare.hashed.test.': bare,
      'bare.gap.test.': bare,
    });
    lab.anchors = parseAnchors(lab.zones.anchor);
    lab.servers = await startServers(lab.zones.folder);
    lab.fromFiles = await proveAll(await loadZoneResolver([lab.zones.folder]));
  });
  afterAll(async () => {
    await lab.servers?.stop();
    lab.zones?.remove();
  });

  test('are proven from their files', () => {
    const found = lab.fromFiles.map(({ verdict }, i) => [
      QUESTIONS[i][0],
      verdict.type,
      verdict.status,
      verdict.records.length,
    ]);
    expect(found).toEqual(QUESTIONS);
  });

  for (const transport of ['udp', 'tcp', 'tls', 'https']) {
    test.each(['bind', 'unbound'])(`give the same proofs from %s over ${transport}`, async (server) => {
      const source = closing(createResolver(lab.servers[server][transport], { ca: lab.servers.ca }));
      const bare = (all) => all.map(({ verdict, proof }) => [verdict, proof && Buffer.from(proof).toString('hex')]);
      expect(bare(await proveAll(source))).toEqual(bare(lab.fromFiles));
    });

    test(`are proven by the command line over ${transport}, through a proxy or not`, async () => {
      const proxy = await socksPeer();
      const args = [
        'prove',
        'big.plain.test',
        '-r',
        lab.servers.unbound[transport],
        '--ca',
        lab.servers.caFile,
        '--anchor',
        lab.zones.anchorFile,
      ];
      const expected = { code: 0, stdout: `${Buffer.from(lab.fromFiles[1].proof).toString('hex')}\n` };
      expect(await dnsproof(args)).toMatchObject(expected);
      expect(await dnsproof([...args, '--proxy', proxy.url])).toMatchObject(expected);
      expect(proxy.requests).toHaveLength(1);
    });
  }

  test('are not proven over TLS without the CA', async () => {
    const result = await dnsproof(['prove', 'txt.plain.test', '-r', lab.servers.unbound.https, '--json']);
    expect(result).toMatchObject({ code: 5, stdout: expect.stringContaining('tls-certificate') });
  });
});

describeWith(['ldns-read-zone', 'kzonesign', ...SIGNER_PROGRAMS], 'zone files', () => {
  test.each(['ldns', 'Knot'])('as %s writes them are proven', async (writer) => {
    const zones = signZones({ 'plain.test.': { text: RECORDS, unsigned: writer === 'Knot', nsec3: true } });
    closing({ close: zones.remove });
    const file = join(zones.folder, 'plain.test.zone');
    const run = (program, ...args) => execFileSync(findProgram(program), args, { encoding: 'utf8', stdio: 'pipe' });
    if (writer === 'Knot') {
      const conf = join(zones.folder, 'knot.conf');
      const zone = `domain: plain.test, storage: ${zones.folder}, dnssec-signing: on`.replaceAll(', ', '\n    ');
      writeFileSync(conf, `database:\n  storage: ${zones.folder}\nzone:\n  - ${zone}\n`);
      run('kzonesign', '-c', conf, 'plain.test');
    } else {
      writeFileSync(file, run('ldns-read-zone', file));
    }
    const anchors = parseAnchors(readFileSync(file, 'utf8').match(/^.*\sDNSKEY\s+257.*$/m)[0]);
    const source = await loadZoneResolver([file]);
    for (const [name, type, status] of CASES.filter(([name]) => !/away|tree/.test(name))) {
      expect((await prove(`${name}.plain.test`, { type, source, anchors })).verdict.status, name).toBe(status);
    }
  });
});

describeWith(['shared', ...SERVER_PROGRAMS], 'the shared lab', () => {
  test('gives byte for byte the same proofs from its files as from Unbound', async () => {
    const folder = shared('lab', 'zones');
    const anchors = parseAnchors(readFileSync(shared('lab', 'zones', 'root.ds')));
    const cases = JSON.parse(readFileSync(shared('vectors', 'lab.json'), 'utf8')).filter(({ live }) => live);
    const servers = await startServers(folder);
    closing({ close: servers.stop });
    const sources = [await loadZoneResolver([folder]), closing(createResolver(servers.unbound.udp))];
    expect(cases.length).toBeGreaterThan(60);
    for (const { id, name, type, at, status } of cases) {
      const [ours, theirs] = await Promise.all(
        sources.map((source) => prove(name, { type, source, anchors, at: new Date(at) })),
      );
      expect.soft(ours.verdict.status, id).toBe(status);
      // A resolver may be named as a cause, which a file never is.
      const gist = ({ verdict, proof }) => ({ ...verdict, reason: verdict.reason?.code, proof });
      expect.soft(gist(ours), id).toEqual(gist(theirs));
    }
  });
});
