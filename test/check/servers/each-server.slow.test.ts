import { writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { checkNames } from '../../../src/check/index.js';
import { createRootResolver } from '../../../src/transport/index.js';
import { dnsproof } from '../../support/cli.js';
import { makeHierarchy } from '../../support/hierarchy.js';
import { LOOPBACK_ADDRESSES, startNameServers } from '../../support/name-servers.js';
import { describeWith } from '../../support/needs.js';
import { scratch } from '../../support/paths.js';
import { makeKey, NOW, toText } from '../../support/signer.js';

const DAY = 86_400;
const [ROOT, TLD, BIND, KNOT, NO_TCP, NO_UDP, CLOSED] = [2, 3, 4, 5, 6, 7, 8].map((n) => `127.0.0.${n}`);

describeWith(['named', 'knotd', ...LOOPBACK_ADDRESSES], 'check --each-server, against BIND and Knot', () => {
  const zone = (label, second = KNOT, more = {}) => ({
    [`${label}.test.`]: {
      ns: { [`ns1.${label}.test.`]: BIND, [`ns2.${label}.test.`]: second },
      text: 'www TXT new',
      ...more,
    },
  });
  const labels = ['stale', 'expiring', 'behind', 'rekeyed', 'standby', 'lame', 'moved', 'glue'];
  const world = makeHierarchy({
    '.': { ns: { 'a.root.': ROOT } },
    'test.': { ns: { 'ns.test.': TLD } },
    ...zone('sound', [KNOT, '::1'], {
      text: 'www TXT new\nout CNAME www.stale.test.\nlost CNAME no.stale.test.\nnick CNAME ns1',
    }),
    ...Object.assign({}, ...labels.map((label) => zone(label))),
    ...zone('grown', KNOT, { text: 'www A 192.0.2.1\nwww TXT new' }),
    'aliased.test.': { ns: { 'ns1.sound.test.': [], 'nick.sound.test.': [] } },
    ...zone('ports', [NO_TCP, NO_UDP]),
    ...zone('dead', CLOSED),
    'twice.test.': { ns: { 'ns1.twice.test.': TLD, 'ns2.twice.test.': KNOT } },
    ...Object.fromEntries(
      ['same', 'astray', 'spare', 'late'].map((label) => [`${label}.twice.test.`, { ns: { 'ns1.sound.test.': [] } }]),
    ),
    'gone.test.': { ns: { 'ns.gone.test.': KNOT } },
    'nameless.test.': { ns: { 'ns1.sound.test.': [], 'typo.sound.test.': [] } },
  });
  const files = scratch();
  let servers;
  let check;

  beforeAll(async () => {
    const version = (label, changes) => ({ [`${label}.test.`]: world.version(`${label}.test.`, changes) });
    const current = (...some) => Object.assign({}, ...some.map((label) => version(label)));
    const own = {
      ...version('moved', { ns: { 'ns1.moved.test.': BIND, 'ns3.moved.test.': '::1' }, text: `ns2 A ${KNOT}` }),
      ...version('glue', { ns: { 'ns1.glue.test.': BIND, 'ns2.glue.test.': '::1' } }),
    };
    // Knot's copy of a parent has another DS for one child, one more for a second, and none for a third.
    const strangers = ['astray', 'spare'].map((label) => makeKey(`${label}.twice.test.`).ds());
    const secondCopy = { withheld: ['astray.twice.test.', 'late.twice.test.'], text: toText(strangers) };
    const children = current('same.twice', 'astray.twice', 'spare.twice', 'late.twice');
    const knot = {
      ...version('twice', secondCopy),
      ...current('sound'),
      ...own,
      ...version('stale', { serial: 1, inception: NOW - 30 * DAY, expiration: NOW - DAY }),
      ...version('expiring', { serial: 1, inception: NOW - 30 * DAY, expiration: NOW + DAY }),
      ...version('behind', { serial: 2 ** 32 - 1, text: 'www TXT old' }),
      ...version('grown', { serial: 1, text: 'www A 192.0.2.1' }),
      ...version('rekeyed', { key: makeKey('rekeyed.test.') }),
      ...version('standby', { text: `www TXT new\n${toText([makeKey('standby.test.', { flags: 256 }).record])}` }),
    };
    servers = await startNameServers({
      [ROOT]: { zones: { '.': world.zones['.'] } },
      [TLD]: { zones: { 'test.': world.zones['test.'], ...current('twice') } },
      [BIND]: {
        zones: {
          ...current('sound', 'ports', 'dead', 'nameless', 'grown', ...labels),
          ...version('aliased', { ns: { 'ns1.sound.test.': [] } }),
          ...own,
          ...children,
        },
      },
      [KNOT]: { zones: knot, program: 'knotd' },
      '::1': { zones: { ...current('sound'), ...own }, program: 'knotd' },
      [NO_TCP]: { zones: current('ports'), tcp: false },
      [NO_UDP]: { zones: current('ports'), udp: false, program: 'knotd' },
    });
    writeFileSync(files.path('hints'), world.hintsText);
    writeFileSync(files.path('anchor'), world.anchor);
    const env = {
      DNSPROOF_RESOLVER: 'root',
      DNSPROOF_ROOT_HINTS: files.path('hints'),
      DNSPROOF_ROOT_PORT: servers.port,
      DNSPROOF_ANCHOR: files.path('anchor'),
    };
    check = (...args) => dnsproof(['check', '--each-server', ...args], { env });
  });
  afterAll(() => servers?.stop().then(files.remove));

  const brief = ({ severity, code, servers = [] }) =>
    [severity, code, ...servers.map(({ address }) => address)].join(' ');

  test('a sound zone passes at each address', async () => {
    const run = await check('sound.test', '--json');
    const { findings, checked } = run.json();
    expect([run.code, findings]).toEqual([0, []]);
    const passed = { status: 'passed', serial: 2, validUntil: checked[0].validUntil };
    expect(checked[0].servers).toEqual([
      { name: 'ns1.sound.test.', address: BIND, ...passed },
      { name: 'ns2.sound.test.', address: KNOT, ...passed },
      { name: 'ns2.sound.test.', address: '::1', ...passed },
    ]);
  });

  test.each([
    ['out.sound.test --type TXT', 0, []],
    ['stale.test', 1, [`error signature-expired ${KNOT}`, `warning serials-differ ${KNOT}`]],
    [
      'expiring.test',
      1,
      [`notice soa-expire ${KNOT}`, `error signature-expiring ${KNOT}`, `warning serials-differ ${KNOT}`],
    ],
    ['www.behind.test --type TXT', 0, [`warning serials-differ ${KNOT}`, `warning servers-disagree ${KNOT}`]],
    ['www.grown.test', 0, [`warning serials-differ ${KNOT}`]],
    ['aliased.test', 1, ['warning ns-mismatch', 'error no-ns-address']],
    ['rekeyed.test', 1, [`error ds-mismatch ${KNOT}`, `error keys-differ ${KNOT}`]],
    ['standby.test', 0, [`warning keys-differ ${KNOT}`]],
    ['lame.test', 1, [`error server-lame ${KNOT}`]],
    ['gone.test', 1, ['error query-failed', `error server-lame ${KNOT}`]],
    ['moved.test', 0, ['warning ns-mismatch']],
    ['glue.test', 0, [`warning glue-mismatch ${KNOT}`]],
    ['nameless.test', 1, ['error no-ns-address']],
    ['ports.test', 0, [`warning no-tcp ${NO_TCP}`, `warning no-udp ${NO_UDP}`]],
    ['dead.test', 1, [`error server-silent ${CLOSED}`]],
  ])('%s exits %i with %j', async (words, code, findings) => {
    const run = await check(...words.split(' '), '--json');
    expect([run.code, run.json().findings.map(brief)]).toEqual([code, findings]);
  });

  test.each([
    ['same', []],
    ['astray', [`error servers-disagree ${KNOT}`]],
    ['spare', [`warning servers-disagree ${KNOT}`]],
    ['late', [`warning servers-disagree ${KNOT}`]],
  ])('the DS of %s at its parent’s two servers gives %j', async (label, expected) => {
    const { findings } = (await check(`${label}.twice.test`, '--json')).json();
    // The rest depends on which of the two the resolver asked.
    expect(findings.filter(({ code }) => code === 'servers-disagree').map(brief)).toEqual(expected);
  });

  test('servers that only the parent or only the zone names are both asked', async () => {
    const { checked } = (await check('moved.test', '--json')).json();
    expect(checked[0].servers.map(({ address }) => address)).toEqual([BIND, KNOT, '::1']);
  });

  test('a source of ready-made proofs gives the chain, and the names outside the zone', async () => {
    const eachServer = { hints: world.hints, port: servers.port };
    const walk = createRootResolver(eachServer);
    const fetchProof = async (question, options) => ({ proof: (await walk.fetchProof(question, options)).proof });
    const entries = ['sound.test', { name: 'lost.sound.test', type: 'TXT', absent: true }];
    const report = await checkNames(entries, {
      source: { label: 'proofs', fetchProof },
      anchors: world.anchors,
      eachServer,
    });
    await walk.close();
    expect(report.findings).toEqual([]);
    expect(report.checked.map(({ servers }) => servers.length)).toEqual([3, 3]);
  });

  test('the reports name the stale server', async () => {
    expect((await check('stale.test')).stdout).toMatch(/at ns2.stale.test. \(127.0.0.5\): .*expired/);
    const { stdout } = await check('stale.test', '--report', 'prometheus');
    expect(stdout).toMatch(/server="ns2.stale.test.",address="127.0.0.5".*failed.* 1\n/);
  });

  test('a resolver that cannot find the servers is no pass, and zone files have none', async () => {
    expect((await check('sound.test', '-r', 'tcp://127.0.0.1:1')).code).toBe(5);
    expect((await check('sound.test', '--zone', 'examples/zones')).code).toBe(2);
  });
});
