import { printable } from '../../base/text.js';
import { type DsRecord, recordDs } from '../../check/record-ds.js';
import { includeFile } from '../../source/include.js';
import { guessOrigin } from '../../source/origin.js';
import { openZoneFile } from '../../source/zone-files.js';
import { Input } from '../io/input.js';
import { note, printError, printJson, printLines } from '../io/output.js';
import { EXIT } from '../shared/exit.js';
import { forShell } from '../shared/pasted.js';
import type { Invocation } from '../shared/spec.js';
import type { RECORD_DS } from './commands.js';

export async function run({ args: [path], options: flags }: Invocation<typeof RECORD_DS>): Promise<number> {
  const { file, head, content } = await openZoneFile(path ?? '-', (name) => new Input(name));
  const origin = flags.origin ?? (await guessOrigin(file, head))?.toString();
  const { records, warnings } = await recordDs({ file, content, origin }, { include: includeFile });
  const command = `dnsproof check ${[...new Set(records.map(({ name }) => forShell(name)))].join(' ')}`;
  if (flags.json) printJson({ records, warnings, command });
  else printLines(records.map(({ line }) => line));
  note(
    flags,
    'In a registrar’s web form:',
    ...records.flatMap(describeForm),
    'Add the DS only once every server has served the signed zone for its longest TTL. Then run:',
    `  ${command}`,
  );
  // A warning can mean that the DS would take the zone down, so --quiet does not hide it.
  if (!flags.json) for (const { code, message } of warnings) printError(`warning: ${printable(message)} [${code}]`);
  return EXIT.OK;
}

function describeForm({ keyTag, algorithm, algorithmName, digestType, digest, flags, publicKey }: DsRecord): string[] {
  return [
    `  key tag:     ${keyTag}`,
    `  algorithm:   ${algorithm} (${algorithmName})`,
    `  digest type: ${digestType} (SHA-256)`,
    `  digest:      ${digest}`,
    `  If it asks for the key instead: flags ${flags}, protocol 3, public key ${publicKey}`,
    '',
  ];
}
