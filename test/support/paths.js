import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const BIN = join(ROOT, 'bin', 'dnsproof.js');

/** A path in the folder of outside test data. */
export const shared = (...parts) => join(ROOT, '..', 'shared', ...parts);

/** The path of an installed program. Debian keeps servers in sbin, which a user's PATH may lack. */
export function findProgram(name) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

/** A new temporary folder: `path(...)` names a file in it, and `remove()` deletes it. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'dnsproof-'));
  return {
    path: (...parts) => join(folder, ...parts),
    remove: () => rmSync(folder, { recursive: true, force: true }),
  };
}
