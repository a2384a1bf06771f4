import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import type { Include } from '../../dns/text/zone.js';
import { fileError } from '../io/input.js';

export const MOST_ZONE_BYTES = 256 << 20;

/** Reads a zone's `$INCLUDE`. Knot looks beside the including file and BIND in the working folder, so both are tried. */
export const include: Include = (path, from) => {
  const beside = isAbsolute(path) || from === undefined ? path : join(dirname(from), path);
  const file = existsSync(beside) || !existsSync(path) ? beside : path;
  try {
    const stat = statSync(file);
    if (!stat.isFile() || stat.size > MOST_ZONE_BYTES) throw new Error('it is not a plain file of 256 MiB or less');
    return { file, content: readFileSync(file) };
  } catch (error) {
    throw fileError('read', file, error);
  }
};
