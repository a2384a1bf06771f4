import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/paths.js';

const TSC = join(ROOT, 'node_modules', 'typescript', 'bin', 'tsc');
const FLAGS = '--ignoreConfig --noEmit --strict --skipLibCheck --target es2022 --module nodenext --types node'.split(
  ' ',
);

test.each(['released.mts', 'narrowing.mts'])('%s compiles against the package’s types', async (program) => {
  const result = await new Promise((resolve) => {
    const args = [TSC, ...FLAGS, join(ROOT, 'test', 'package', 'programs', program)];
    execFile(process.execPath, args, (error, stdout) => resolve({ failed: error !== null, stdout }));
  });
  expect(result).toEqual({ failed: false, stdout: '' });
});
