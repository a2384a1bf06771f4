import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/paths.js';

const TSC = join(ROOT, 'node_modules', 'typescript', 'bin', 'tsc');
const FLAGS = '--ignoreConfig --noEmit --strict --target es2022 --module nodenext';

test.each([
  ['released.mts', '--types node --skipLibCheck'],
  // A wallet has no types of Node's, and its `lib` may know nothing of disposal.
  ['narrowing.mts', '--skipLibCheck'],
  ['no-node-types.mts', '--lib es2022,dom'],
  ['disposal.mts', '--types node --skipLibCheck --lib esnext'],
])('%s compiles against the package’s types, with %s', async (program, flags) => {
  const result = await new Promise((resolve) => {
    const args = [TSC, ...`${FLAGS} ${flags}`.split(' '), join(ROOT, 'test', 'package', 'programs', program)];
    execFile(process.execPath, args, (error, stdout) => resolve({ failed: error !== null, stdout }));
  });
  expect(result).toEqual({ failed: false, stdout: '' });
});
