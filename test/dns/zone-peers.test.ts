import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { toHex } from '../../src/base/bytes.ts';
import { formatRecord } from '../../src/dns/text/format.ts';
import { parseZone } from '../../src/dns/text/zone.ts';
import { findType, typeName } from '../../src/dns/types.ts';
import { describeWith } from '../support/needs.js';
import { findProgram, scratch } from '../support/paths.js';
import { ALL_RECORDS, COMMON_RECORDS, LDNS_RECORDS, sampleZone } from '../support/record-samples.js';

const { path, remove } = scratch();
afterAll(remove);

const run = (program, args, input) =>
  execFileSync(findProgram(program), args, { input, cwd: path(), encoding: 'utf8', stdio: 'pipe' });
const include = (file) => ({ file, content: readFileSync(path(file)) });
const wireOf = (text) =>
  [...parseZone(text, { include })]
    .map(({ name, ttl, type, rdata }) => `${name.canonical()} ${ttl} ${typeName(type)} ${toHex(rdata)}`)
    .sort();

function compile(text, style = 'full') {
  writeFileSync(path('in.zone'), text);
  const flags = ['-q', '-i', 'none', '-k', 'ignore', '-s', style, '-o', 'out.zone'];
  run('named-compilezone', [...flags, 'types.test', 'in.zone']);
  return readFileSync(path('out.zone'));
}

describeWith(['named-compilezone', 'named-rrchecker'], 'zone text against BIND', () => {
  test('knows every mnemonic that BIND does, by the same number', () => {
    const mnemonics = run('named-rrchecker', ['-T']).trim().split(/\s+/);
    const generic = run('named-rrchecker', ['-u'], `IN CSYNC 0 0 ${mnemonics.join(' ')}\n`);
    expect(mnemonics.filter((mnemonic) => findType(mnemonic) === undefined)).toEqual([]);
    expect(wireOf(`a. 1 CSYNC 0 0 ${mnemonics.join(' ')}`)).toEqual(wireOf(`a. 1 ${generic}`));
  });

  test.each(ALL_RECORDS)('gives the bytes that BIND gives for %s', (record) => {
    expect(wireOf(`a. 1 ${record}`)).toEqual(wireOf(`a. 1 ${run('named-rrchecker', ['-u'], `IN ${record}\n`)}`));
  });

  test.each(['full', 'relative'])('reads what BIND writes in its %s style', (style) => {
    const zone = sampleZone(ALL_RECORDS);
    expect(wireOf(compile(zone, style))).toEqual(wireOf(zone));
  });

  test('writes text that BIND reads to the same bytes', () => {
    const zone = sampleZone(ALL_RECORDS);
    expect(wireOf(compile(`${[...parseZone(zone)].map(formatRecord).join('\n')}\n`))).toEqual(wireOf(zone));
  });

  test('expands $GENERATE and $INCLUDE as BIND does', () => {
    writeFileSync(path('part.zone'), '@ TXT one\n$ORIGIN deeper\n$TTL 77\nb TXT two\n');
    const zone = `${sampleZone([])}${[
      '$GENERATE 1-3 a$ A 192.0.2.$',
      '$GENERATE 8-20/4 b#{-3,4,d}-#{0,3,x}-#{2,0,X}-#{0,2,o} 60 IN MX "$ mail$"',
      '$GENERATE 250-258/4 #{0,5,n}.c.#{0,1,N}.d PTR \\$x$$.example.',
      '$GENERATE 1-2 e$ TXT "\\"a $\\" b"',
      'before TXT a',
      '$INCLUDE "part.zone" sub',
      '  SPF b',
      'after TXT c',
    ]
      .join('\n')
      .replaceAll('#', () => '$')}\n`;
    expect(wireOf(zone)).toEqual(wireOf(compile(zone)));
    expect(wireOf(zone)).toHaveLength(19);
  });
});

describeWith(['ldns-read-zone'], 'zone text against ldns', () => {
  const zone = sampleZone([...COMMON_RECORDS, ...LDNS_RECORDS]);

  test('reads what ldns writes', () => {
    expect(wireOf(run('ldns-read-zone', [], zone))).toEqual(wireOf(zone));
  });

  test('writes text that ldns reads to the same bytes', () => {
    const ours = `${[...parseZone(zone)].map(formatRecord).join('\n')}\n`;
    expect(wireOf(run('ldns-read-zone', ['-U', 'SOA'], ours))).toEqual(wireOf(zone));
  });
});
