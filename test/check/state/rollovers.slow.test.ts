// Twelve zones roll their keys at once, while `check --state` runs over and over. An operator in the test reads each
// report, and passes the DS to the parent. Six zones wait as their TTLs require. The other six go at the same pace, but
// caches may keep one of their sets for an hour, so a wait is skipped however slow the machine is.
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { exchange } from '../../../src/dns/exchange.js';
import { formatRdata } from '../../../src/dns/text/format.js';
import { TYPE } from '../../../src/dns/types.js';
import { parseQuestion } from '../../../src/proof/request.js';
import { createResolver } from '../../../src/transport/index.js';
import { dnsproof } from '../../support/cli.js';
import { LOOPBACK_ADDRESSES } from '../../support/name-servers.js';
import { describeWith } from '../../support/needs.js';
import { ADDRESSES, PROGRAMS, startSigners, TTL } from './signers.js';

const HOUR = 3600;
const MAX_MS = 480_000;

const zones = ['named', 'knotd'].flatMap((program) =>
  ['ZSK', 'KSK', 'algorithm'].flatMap((rollover) =>
    [false, true].map((isHasty) => ({
      origin: `${isHasty ? 'hasty' : 'sound'}-${rollover.toLowerCase()}-${program}.`,
      program,
      rollover,
      isHasty,
      algorithm: 'ecdsap256sha256',
      wwwTtl: TTL,
      dsTtl: isHasty && rollover !== 'ZSK' ? HOUR : TTL,
      ds: [],
      errors: { root: [], unbound: [] },
      seen: [],
    })),
  ),
);

describeWith([...PROGRAMS, LOOPBACK_ADDRESSES[0]], 'real rollovers', () => {
  let servers;
  let queue = Promise.resolve();
  /** Changes to the servers' files are made one at a time. */
  const inTurn = (change) => (queue = queue.then(change));
  const deadline = Date.now() + MAX_MS;

  async function until(zone, find) {
    for (; Date.now() < deadline; await sleep(250)) {
      const found = await find();
      if (found) return found;
    }
    throw new Error(`${zone.origin} is stuck at ${JSON.stringify(zone.seen.at(-1))}:\n${servers.logs()}`);
  }

  async function ask(zone, type, name = zone.origin) {
    const server = createResolver(`tcp://${ADDRESSES[zone.program]}:${servers.port}`);
    const { message } = await exchange(server, parseQuestion(name, type), { dnssec: false }).finally(() =>
      server.close(),
    );
    return message.answers.map(({ rdata, ttl }) => ({ ttl, text: formatRdata(TYPE[type], rdata) }));
  }

  /** Publishes the DS for a KSK that is new in the CDS set, in place of any other, and tells the signer after a TTL. */
  async function followCds(zone) {
    const [old] = zone.ds;
    const ds = await until(zone, async () => (await ask(zone, 'CDS')).find(({ text }) => text !== old)?.text);
    if (old) await until(zone, () => zone.seen.at(-1)?.stage === 'waiting-for-parent');
    zone.ds = [ds];
    await inTurn(servers.publishDs);
    await sleep(1000 * TTL);
    if (zone.program === 'knotd') return servers.control(zone, 'zone-ksk-submitted', zone.origin);
    const tell = (rdata, what) =>
      servers.control(zone, 'dnssec', '-checkds', '-key', rdata.split(' ')[0], what, zone.origin);
    await tell(ds, 'published');
    if (old) await tell(old, 'withdrawn');
  }

  async function setWwwTtl(zone, ttl) {
    zone.wwwTtl = ttl;
    await inTurn(() => servers.reload(zone));
    await until(zone, async () => (await ask(zone, 'A', `www.${zone.origin}`))[0]?.ttl === ttl);
  }

  async function checkAll(source, ...flags) {
    const names = zones.map(({ origin }) => `www.${origin}`);
    const state = ['--state', servers.path(`${source}.json`), '--each-server', '--keys', '--json'];
    const limits = ['--min-validity', '1s', '--timeout', '1m'];
    const run = await dnsproof(['check', ...names, '--type', 'A', ...state, ...limits, ...flags, ...servers.flags]);
    const report = run.json();
    if (report.error) throw new Error(report.error.message);
    for (const zone of zones) {
      const own = report.findings.filter(
        ({ subject, severity }) => subject.includes(zone.origin) && severity === 'error',
      );
      zone.errors[source].push(...own.map(({ code, message }) => `${code}: ${message}`));
      if (source === 'root') zone.seen.push(report.keys.find((keys) => keys.zone === zone.origin));
    }
  }
  const checkBothWays = () => Promise.all([checkAll('root', '-r', 'root'), checkAll('unbound', '-r', servers.unbound)]);

  async function roll(zone) {
    const { origin, program, rollover } = zone;
    const old = zone.seen[0].keys.filter(({ role }) => rollover === 'algorithm' || role === rollover);
    // The operator lowers the TTL, and does not wait for the old one to run out.
    if (zone.wwwTtl === HOUR) await setWwwTtl(zone, TTL);
    if (rollover === 'algorithm') {
      zone.algorithm = 'ed25519';
      await inTurn(() => servers.reload(zone));
    } else {
      const named = ['dnssec', '-rollover', '-key', `${old[0].keyTag}`, origin];
      await inTurn(() =>
        servers.control(zone, ...(program === 'named' ? named : ['zone-key-rollover', origin, rollover.toLowerCase()])),
      );
    }
    if (rollover !== 'ZSK') await followCds(zone);
    const isOld = (key) => old.some(({ keyTag, algorithm }) => keyTag === key.keyTag && algorithm === key.algorithm);
    await until(zone, () => zone.seen.at(-1)?.stage === 'steady' && !zone.seen.at(-1).keys.some(isOld));
  }

  beforeAll(async () => {
    servers = await startSigners(zones);
    await Promise.all(zones.map(followCds));
    for (const zone of zones) if (zone.isHasty && zone.rollover === 'ZSK') await setWwwTtl(zone, HOUR);
    await checkBothWays();
    let isRolling = true;
    const rolling = Promise.all(zones.map(roll)).finally(() => (isRolling = false));
    const checking = async () => {
      while (isRolling) await Promise.all([checkBothWays(), sleep(1000)]);
    };
    await Promise.all([rolling, checking()]);
    await sleep(1000 * TTL);
    await checkBothWays();
  }, MAX_MS + 60_000);
  afterAll(() => servers?.stop());

  test.each(zones.filter(({ isHasty }) => !isHasty))('$program rolls its $rollover with no error', (zone) => {
    expect(zone.errors).toEqual({ root: [], unbound: [] });
    // A ZSK rollover waits for no operator, so a slow machine may see only its ends.
    if (zone.rollover === 'ZSK') return;
    expect(zone.seen.find(({ stage }) => stage === 'waiting-for-parent').rollover).toBe(zone.rollover);
  });

  test.each(zones.filter(({ isHasty }) => isHasty))(
    '$program fails where its $rollover rollover skips a wait',
    (zone) => {
      // Only the state gives this code. Other errors may join it, as where BIND drops a key whose signatures it still has.
      expect(new Set(zone.errors.root.map((error) => error.split(':')[0]))).toContain('key-removed-early');
      expect(zone.errors.unbound).not.toEqual([]);
    },
  );
});
