// BIND serves many damaged zones. Wherever Unbound then fails a name or loses one, check must fail.
// With DNSPROOF_FUZZ_SECONDS, it runs round after round from fresh seeds.
import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checkNames } from '../../../dist/check/index.js';
import { exchange } from '../../../dist/dns/exchange.js';
import { decodeMessage, encodeMessage, FLAG, RCODE } from '../../../dist/dns/message.js';
import { parseQuestion } from '../../../dist/proof/request.js';
import { createResolver, createRootResolver, parseRootHints } from '../../../dist/transport/index.js';
import { FUZZ_TIMEOUT } from '../../support/fuzz.js';
import { LOOPBACK_ADDRESSES, startNameServers } from '../../support/name-servers.js';
import { describeWith } from '../../support/needs.js';
import { scratch } from '../../support/paths.js';
import { SERVER_PROGRAMS, startServers, startUnbound } from '../../support/servers.js';
import { makeKey, records, signZone, toText } from '../../support/signer.js';
import { anchorsOf } from '../support.js';
import { absolute, damage, entriesFor, NOISE, QUESTIONS, zoneAt } from './damage.js';

const [ROOT, SERVER] = ['127.0.0.2', '127.0.0.1'];
const DAMAGED_ZONES = 36;
const SOUND = [{}, { nsec3: {} }];

function makeZones(seed) {
  const numbers = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 10 * DAMAGED_ZONES });
  const pick = (list) => list[numbers.pop() % list.length];
  return Array.from({ length: SOUND.length + DAMAGED_ZONES }, (_, i) => {
    const key = makeKey(`zone${i}.`);
    const unsigned = zoneAt(key.zone, SERVER);
    if (i >= SOUND.length) return { key, ...damage(unsigned, key, pick(SOUND), pick) };
    return { key, description: 'sound', zone: signZone(unsigned, key, SOUND[i]), change: (reply) => reply };
  });
}

/** The questions that Unbound fails, answers without validating, or denies though they have records. */
async function harmAt(unbound, origin, noise) {
  const query = (bytes) => unbound.query(encodeMessage({ ...decodeMessage(bytes), flags: FLAG.RD }));
  const ask = async (text) => {
    const [label, type] = text.split(' ');
    const question = parseQuestion(absolute(label, origin), type);
    const { message } = await exchange({ label: 'Unbound', query }, question, { dnssec: true });
    return { ...message, hasRecords: message.answers.some((record) => record.type === question.type) };
  };
  for (const text of noise) await ask(text);
  const harmed = [];
  for (const [text, hasRecords] of QUESTIONS) {
    const reply = await ask(text);
    const isLost = hasRecords ? !reply.hasRecords : reply.rcode === RCODE.NXDOMAIN && !text.startsWith('_25');
    if (isLost || !(reply.flags & FLAG.AD)) harmed.push(text);
  }
  return harmed;
}

/** Serves one round of zones, and gives Unbound's and check's result for each. */
async function compare(seed) {
  const zones = makeZones(seed);
  const rootKey = makeKey('.');
  const cuts = zones.flatMap(({ key }) => [...records(`@ NS ns\nns A ${SERVER}`, key.zone), key.ds()]);
  const hintsText = `. NS a.root.\na.root. A ${ROOT}\n`;
  const root = signZone([...records(`. SOA a.root. admin. 1 7200 3600 1209600 300\n${hintsText}`), ...cuts], rootKey);
  const change = (reply) => zones.find(({ key }) => reply.questions[0].name.isWithin(key.record.name)).change(reply);
  const files = scratch();
  writeFileSync(files.path('root.zone'), toText(root));
  writeFileSync(files.path('root.ds'), toText([rootKey.ds()]));
  const stops = [files.remove];
  try {
    const served = Object.fromEntries(zones.map(({ key, zone }) => [key.zone, zone]));
    const { port, stop } = await startNameServers({
      [ROOT]: { zones: { '.': root } },
      [SERVER]: { zones: served, change },
    });
    stops.unshift(stop);
    const stubs = Object.fromEntries(zones.map(({ key }) => [key.zone, port]));
    const common = ['qname-minimisation: yes', 'infra-cache-min-rtt: 5000'];
    const first = await startServers(files.path(), { stubs, unboundOptions: [...common, 'aggressive-nsec: yes'] });
    stops.unshift(first.stop);
    // Answers from cached denials hide damaged replies, so a second Unbound asks the server every question.
    const second = await startUnbound({ ...stubs, '.': first.bind.port }, [
      ...common,
      `trust-anchor-file: "${files.path('root.ds')}"`,
    ]);
    const [caching, asking] = [first.unbound, second].map(({ tcp }) => createResolver(tcp, { timeout: 60_000 }));
    const walk = { hints: parseRootHints(hintsText), port, timeout: 60_000 };
    const source = createRootResolver(walk);
    stops.unshift(second.stop, caching.close, asking.close, source.close);
    const options = { source, anchors: anchorsOf(rootKey.ds()), eachServer: walk };
    const results = [];
    const queue = zones.entries();
    // Several zones are checked at once, since a server's failure is asked for again after a pause.
    const work = async () => {
      for (const [i, { key, description }] of queue) {
        const harmed = [...(await harmAt(caching, key.zone, NOISE)), ...(await harmAt(asking, key.zone, []))];
        const { status, findings } = await checkNames(entriesFor(key.zone), options);
        results[i] = { seed, description, harmed, status, codes: [...new Set(findings.map(({ code }) => code))] };
      }
    };
    await Promise.all(Array.from({ length: 4 }, work));
    return results;
  } finally {
    for (const stop of stops) await stop();
  }
}

describeWith([...SERVER_PROGRAMS, ...LOOPBACK_ADDRESSES], 'check beside Unbound, on damaged zones', () => {
  test('it fails every zone in which Unbound fails or loses a name', { timeout: 4 * FUZZ_TIMEOUT }, async () => {
    const seconds = Number(process.env.DNSPROOF_FUZZ_SECONDS ?? 0);
    const end = Date.now() + 1000 * seconds;
    do {
      const results = await compare(seconds > 0 ? Date.now() : 9102);
      const harmful = results.filter(({ harmed }) => harmed.length > 0);
      expect(results.slice(0, SOUND.length)).toMatchObject(
        SOUND.map(() => ({ harmed: [], status: 'passed', codes: [] })),
      );
      expect(harmful.filter(({ status }) => status !== 'failed')).toEqual([]);
      expect(harmful.length).toBeGreaterThan(DAMAGED_ZONES / 3);
    } while (Date.now() < end);
  });
});
