/** Reads and writes the file that `--state` names. */
import { stat } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { usageError } from '../../base/errors.js';
import { type CheckState, createCheckState, formatCheckState, parseCheckState } from '../../check/state/file.js';
import { writeWhole } from '../io/files.js';
import { fileError, parseInput } from '../io/input.js';
import type { CheckFlags } from './commands.js';

/** A zone takes a few kilobytes, and a check has 10,000 names at most. */
const MAX_STATE_BYTES = 256 << 20;

/** Runs a check with the state in the file, and then replaces the file. If either step fails, the file stays as it was. */
export async function withStateFile<T>(
  path: string,
  { output }: CheckFlags,
  check: (state: CheckState) => Promise<T>,
): Promise<T> {
  if (path === '-' || path === '')
    throw usageError('bad-usage', '--state needs the name of a file, which it reads and writes');
  if (output !== undefined && resolve(output) === resolve(path))
    throw usageError('bad-usage', '--state and -o cannot name the same file');
  const state = (await isMissing(path)) ? createCheckState() : await parseInput(path, MAX_STATE_BYTES, parseCheckState);
  const result = await check(state);
  await writeWhole(path, formatCheckState(state));
  return result;
}

/** A missing folder is an error at once, since the file could not be written after the check. */
async function isMissing(path: string): Promise<boolean> {
  const code = await stat(path).then(
    () => undefined,
    (error: NodeJS.ErrnoException) => error.code,
  );
  if (code === 'ENOENT') await stat(dirname(path)).catch((error) => Promise.reject(fileError('write', path, error)));
  return code === 'ENOENT';
}
