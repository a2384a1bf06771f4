import { spawnSync } from 'node:child_process';
import { cpSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { checkZones } from '../../../dist/check/index.js';
import { TYPE } from '../../../dist/dns/types.js';
import { FUZZ_TIMEOUT, fuzz } from '../../support/fuzz.js';
import { scratch } from '../../support/paths.js';
import { makeKey, records, signZone, toText } from '../../support/signer.js';
import { anchorsOf, BODY, HEAD, isSet, KEY, NOW, signed, summary } from '../support.js';
import { damagedZone, moves, reorder, sorted, ZONES } from './damage.js';

const at = new Date(1000 * NOW);
const check = (content, options) => checkZones([{ content, file: 'z' }], { at, ...options });

async function* inChunks(content, size = 1000) {
  const bytes = Buffer.from(content);
  for (let i = 0; i < bytes.length; i += size) yield bytes.subarray(i, i + size);
}

/** Content that gives each of the texts in turn, and then the last again. */
function reopening(...texts) {
  const open = () => inChunks(texts[open.calls++] ?? texts.at(-1));
  return Object.assign(open, { calls: 0 });
}

test('the order of records changes only the lines of findings', { timeout: FUZZ_TIMEOUT }, async () => {
  const withoutLines = ({ findings, ...rest }) => ({
    ...rest,
    findings: findings.map(({ line, ...finding }) => JSON.stringify(finding)).sort(),
  });
  const previous = [{ content: toText(ZONES[3]) }];
  const property = fc.asyncProperty(damagedZone, moves, fc.boolean(), async (zone, steps, isChange) => {
    const options = { maxFindings: 1000, previous: isChange ? previous : undefined };
    const text = toText(reorder(sorted(zone), steps));
    const report = await check(reopening(text), options);
    expect(report).toEqual(await check(text, options));
    expect(withoutLines(report)).toEqual(withoutLines(await check(toText(sorted(zone)), options)));
  });
  await fuzz(property, 120);
});

describe('signatures that were dropped', () => {
  const zone = sorted(signed());
  const moveToEnd = (isLate) => toText([...zone.filter((one) => !isLate(one)), ...zone.filter(isLate)]);
  const late = moveToEnd(isSet('b.z.test.', 'A'));

  test.each([
    ['a signer’s order', toText(zone), 1, []],
    ['the SOA that ends a transfer', toText([...zone, zone[0]]), 1, []],
    ['keys that come last', moveToEnd(isSet('z.test.', 'DNSKEY')), 1, []],
    ['a set that comes late', late, 2, []],
    ['a record that was added', `${toText(zone)}b.z.test. 3600 A 192.0.2.9`, 2, ['bad-signature b.z.test. A']],
  ])('for %s', async (_, text, readings, findings) => {
    const content = reopening(text);
    expect([summary(await check(content)), content.calls]).toEqual([findings, readings]);
  });

  test('are not taken from a file that has changed', async () => {
    for (const other of [toText(sorted(signed())), toText(zone.slice(0, 9))]) {
      await expect(check(reopening(late, other))).rejects.toMatchObject({ code: 'zone-changed', file: 'z' });
    }
  });

  test('leave a child its link', async () => {
    const key = makeKey('kid.z.test.');
    const parent = toText(sorted(signed(`${BODY}kid NS ns.invalid.\n${toText([key.ds()])}`)));
    const zones = [{ content: reopening(parent) }, { content: toText(signZone(records(HEAD, 'kid.z.test.'), key)) }];
    const { checked } = await checkZones(zones, { anchors: anchorsOf(KEY.ds()) });
    expect(checked.map(({ zone }) => zone.linked)).toEqual([true, true]);
  });
});

describe('a stream', () => {
  const text = `; é\n${toText(signed()).replaceAll(/ RRSIG (\w+) 13 (.*)/g, ' RRSIG $1 ( ; ☃\n 13\n\n $2 )')}new.z.test. 1 TXT "é"`;

  test.each([
    ['UTF-8 with a BOM and CR LF', Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
    ['CR alone', Buffer.from(text.replaceAll('\n', '\r'))],
    ['UTF-16', Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ])('in %s reads as its text, however it is cut', async (_, bytes) => {
    const expected = await check(text);
    expect(summary(expected)).toContain('missing-signature new.z.test. TXT');
    for (const size of [1, 7, 100]) expect(await check(inChunks(bytes, size))).toEqual(expected);
  });

  test('can be included', async () => {
    const include = (file) => ({ file, content: inChunks(text) });
    expect(await check('$INCLUDE z', { include })).toEqual(await check(text));
  });

  test.each([
    ['one line', '', 'x', 'z:1: the line is over the limit of 4 MiB'],
    ['one record', 'a. 1 TXT (\n', 'x\n', 'z:1: the record is too long'],
    ['one name', 'a. 1 A 192.0.2.1\n', ' A 192.0.2.1\n', 'over the limit of 500,000 records at one name'],
  ])('that never ends %s is refused and closed', async (_, start, piece, words) => {
    let isClosed = false;
    async function* endless() {
      try {
        yield Buffer.from(start);
        for (;;) yield Buffer.from(piece.repeat(5000));
      } finally {
        isClosed = true;
      }
    }
    await expect(check(endless())).rejects.toThrow(words);
    expect(isClosed).toBe(true);
  });

  test('that fails, or gives no bytes, rejects the check', async () => {
    async function* failing() {
      yield Buffer.from(text);
      throw new Error('torn');
    }
    await expect(check(failing())).rejects.toThrow('torn');
    await expect(check(ReadableStream.from([text]))).rejects.toMatchObject({ code: 'bad-argument' });
  });
});

describe('a zone of many batches', () => {
  const { path, remove } = scratch();
  afterAll(remove);
  const hosts = Array.from({ length: 1500 }, (_, i) => `h${i} TXT "${i}"`).join('\n');
  const zone = sorted(signed(hosts));
  const tampered = zone.map((one) =>
    one.type === TYPE.TXT && one.rdata.at(-1) === 0x37 ? { ...one, rdata: Uint8Array.of(0) } : one,
  );

  test('tells its progress, and lists the first of its faults while it counts all', async () => {
    const calls = [];
    const options = { at: new Date(1000 * NOW + 1e10), maxFindings: 3, onProgress: (...call) => calls.push(call) };
    const { errors, omitted, findings } = await check(toText(zone.toReversed()), options);
    const lines = findings.filter(({ code }) => code === 'signature-expired').map(({ line }) => line);
    expect([errors, omitted, lines]).toEqual([3004, 3001, [1, 4, 5]]);
    expect(calls[0]).toEqual([0, { step: 'records', done: 512, total: undefined }]);
    expect(calls.at(-1)).toEqual([expect.toSatisfy((done) => done > 2000), expect.objectContaining({ total: 1501 })]);
  });

  test.each(['with', 'without'])('is judged alike %s the worker’s file', (kind) => {
    const root = (name) => fileURLToPath(new URL(`../../../${name}`, import.meta.url));
    for (const name of ['dist', 'package.json']) cpSync(root(name), path(`${kind}/${name}`), { recursive: true });
    symlinkSync(root('node_modules'), path(`${kind}/node_modules`), 'junction');
    if (kind === 'without') rmSync(path(`${kind}/dist/check/zone/batch.worker.js`));
    writeFileSync(path(`${kind}/z`), toText(tampered));
    const script = `import { createReadStream } from 'node:fs'; import { checkZones } from 'dnsproof/check';
      console.log(JSON.stringify(await checkZones([{ content: () => createReadStream('z') }], { maxFindings: 999 })));`;
    const { stdout } = spawnSync(process.execPath, ['--input-type=module', '-e', script], { cwd: path(kind) });
    const expected = Array.from({ length: 150 }, (_, i) => `bad-signature h${10 * i + 7}.z.test. TXT`);
    expect(summary(JSON.parse(stdout)).sort()).toEqual(expected.sort());
  });

  test.runIf(process.platform === 'linux')(
    'is checked on one thread where a second would not fit under ulimit -v',
    () => {
      writeFileSync(path('limited.zone'), toText(zone));
      const bin = fileURLToPath(new URL('../../../bin/dnsproof.js', import.meta.url));
      const command = [process.execPath, bin, 'check', '--zone', path('limited.zone'), '--at', String(NOW)];
      const { status, stdout } = spawnSync('bash', ['-c', 'ulimit -c 0 -v 1500000; exec "$@"', '-', ...command]);
      expect([status, String(stdout)]).toEqual([0, expect.stringContaining('passed: 1 zone')]);
    },
  );
});
