// Zones, an honest resolver over them, and the means to make a faulty one.
import { afterAll, expect } from 'vitest';
import { decodeMessage, encodeMessage, FLAG, formatQuestion } from '../../src/dns/message.js';
import { parseAnchors } from '../../src/index.js';
import { loadZoneResolver } from '../../src/source/zones.js';
import { quickZones } from '../support/signer.js';

export const world = quickZones({
  '.': '',
  'test.': { nsec3: {} },
  'a.test.':
    't TXT hi\nh A 10.0.0.1\nh A 192.0.2.1\nnull A 0.0.0.0\nfar CNAME x.w.deep.b.test.\nout CNAME t.u.test.\nloop CNAME loop',
  'b.test.': '',
  'deep.b.test.': '*.w TXT wild',
  'kid.gap.b.test.': 't TXT hi\nout CNAME v.u.test.',
  'u.test.': { unsigned: true, text: 't CNAME v\nv TXT unproven' },
  'old.test.': { text: 't TXT hi', inception: 1e9, expiration: 1e9 + 1 },
  'costly.test.': { text: 't TXT hi', nsec3: { iterations: 151 } },
  'kid.gap.costly.test.': 't TXT hi\nup CNAME t.costly.test.',
});
afterAll(world.remove);
export const anchors = parseAnchors(world.anchor);
export const honest = await loadZoneResolver([world.folder]);

/**
 * A recursive resolver that notes each round of questions. `change` may rewrite a reply, delay it, or give nothing,
 * for silence. `open` holds the questions that are neither answered nor given up.
 */
export function spy(change = (reply) => reply, upstream = () => honest, label = 'the spy') {
  const rounds = [];
  const open = new Set();
  let round;
  const query = async (bytes, { signal } = {}) => {
    if (!round) {
      rounds.push([]);
      round = new Promise((resolve) => setTimeout(resolve, 5)).then(() => {
        round = undefined;
      });
    }
    const message = decodeMessage(bytes);
    const asked = formatQuestion(message.questions[0]);
    rounds.at(-1).push(message);
    open.add(asked);
    const aborted = new Promise((_, reject) => signal?.addEventListener('abort', () => reject(signal.reason)));
    aborted.catch(() => open.delete(asked));
    await round;
    const reply = decodeMessage(await upstream().query(bytes));
    const changed = await change({ ...reply, flags: (reply.flags & ~FLAG.AA) | FLAG.RA }, asked);
    if (!changed) return aborted;
    open.delete(asked);
    return encodeMessage(changed);
  };
  return { label, rounds, open, query, close: async () => {} };
}

/** Drops the records for which `drop` holds, or those of some types. */
export const without = (drop) => (reply) => {
  const keep = (list) => list.filter((record) => !(Array.isArray(drop) ? drop.includes(record.type) : drop(record)));
  return { ...reply, answers: keep(reply.answers), authorities: keep(reply.authorities) };
};

/** Applies a change only where the question matches. */
export const on = (pattern, change) => (reply, asked) => (pattern.test(asked) ? change(reply, asked) : reply);

/** A reply of the resolver's own making. */
export const madeUp = (fields) => (reply) => ({
  ...reply,
  flags: reply.flags | FLAG.AA,
  rcode: 0,
  answers: [],
  authorities: [],
  ...fields,
});

export const failure = (code, message = /./) => ({ kind: 'network', code, message: expect.stringMatching(message) });
