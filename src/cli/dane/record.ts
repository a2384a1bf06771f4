/** `record tlsa`, `record sshfp` and `record openpgpkey`. */
import type { Publication } from '../../dns/publish.js';
import { readKeyFile } from '../../protocols/dane/openpgp/packets.js';
import { recordOpenpgpkey, recordSshfp, recordTlsa } from '../../protocols/dane/publish.js';
import { formatKey, readHostKeys } from '../../protocols/dane/ssh/keys.js';
import { readCertificates } from '../../transport/certificates.js';
import { parseInput } from '../io/input.js';
import type { RecordFlags } from '../record/commands.js';
import { printPublication, recordOptions } from '../record/output.js';
import { EXIT } from '../shared/exit.js';
import { noteWarnings } from '../shared/outcome-summary.js';
import { forShell } from '../shared/pasted.js';
import type { Invocation } from '../shared/spec.js';
import type { RECORD_OPENPGPKEY, RECORD_SSHFP, RECORD_TLSA } from './commands.js';
import { MAX_FILE_BYTES } from './output.js';

export const tlsa = {
  async run({ args: [target], options: flags }: Invocation<typeof RECORD_TLSA>): Promise<number> {
    const { usage, selector, matchingType } = flags;
    const cert = await parseInput(flags.cert, MAX_FILE_BYTES, readCertificates);
    const publication = recordTlsa(target, cert, { ...recordOptions(flags), usage, selector, matchingType });
    return print(flags, publication, ['dane', target, ...(flags.cert === '-' ? [] : ['--cert', flags.cert])]);
  },
};

export const sshfp = {
  async run({ args: [target], options: flags }: Invocation<typeof RECORD_SSHFP>): Promise<number> {
    const keys: string[] = [];
    for (const file of flags.key) keys.push(...(await parseInput(file, MAX_FILE_BYTES, readHostKeys)).map(formatKey));
    return print(flags, recordSshfp(target, keys.join('\n'), recordOptions(flags)), ['sshfp', target]);
  },
};

export const openpgpkey = {
  async run({ args: [email], options: flags }: Invocation<typeof RECORD_OPENPGPKEY>): Promise<number> {
    // Reading the keys here puts the file's name in any error about them.
    const key = await parseInput(flags.key, MAX_FILE_BYTES, (bytes) => readKeyFile(bytes) && bytes);
    return print(flags, recordOpenpgpkey(email, key, recordOptions(flags)), ['openpgpkey', email]);
  },
};

/** `check` is the command line to run once the records are published. */
function print(flags: RecordFlags, publication: Publication<object, string>, check: readonly string[]): number {
  printPublication(flags, publication, `dnsproof ${check.map(forShell).join(' ')}`);
  noteWarnings(flags, publication.warnings);
  return EXIT.OK;
}
