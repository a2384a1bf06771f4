import { usageError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { parseType, TYPE } from '../../dns/types.js';
import { verifyNamedCar as verifyFile } from '../../protocols/dnslink/index.js';
import type { Input } from '../io/input.js';
import { printJson, printLines } from '../io/output.js';
import { withProgress } from '../io/terminal.js';
import { exitCodeOf } from '../shared/exit.js';
import type { VerifyContext } from '../shared/options.js';
import { dnslinkJson, formatSize, noteDnslink } from './output.js';

export async function verifyNamedCar(input: Input, { flags, trust, label }: VerifyContext): Promise<number> {
  const { name, type } = flags;
  if (type !== undefined && parseType(type) !== TYPE.TXT) {
    input.close();
    throw usageError('bad-usage', `${input.label} is a named CAR, which proves TXT records only`);
  }
  const result = await withProgress(flags, `Verifying ${input.label}`, (update) => {
    const counted = async function* (): AsyncGenerator<Uint8Array> {
      let length = 0;
      for await (const chunk of input.chunks()) {
        length += chunk.length;
        update(`Verifying ${input.label}: ${formatSize(length)}`);
        yield chunk;
      }
    };
    return verifyFile(counted(), { ...trust, name });
  });

  if (flags.json) printJson({ ...dnslinkJson(result), file: label });
  else if (result.path) printLines([printable(result.path)]);
  const notes = result.blocks === null ? [] : [`the content is complete, in ${result.blocks} checked blocks`];
  if (name === undefined && result.status === 'secure') notes.push('give --name to check what it is about');
  if (result.reason?.code === 'missing-block' && !name?.includes('/')) {
    notes.push('if it was fetched for a path, give that too: --name DOMAIN/PATH');
  }
  await noteDnslink(flags, result, { at: trust.at, notes, label });
  return exitCodeOf(result.status);
}
