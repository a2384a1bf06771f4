import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, scratch } from '../support/paths.js';

test.each([
  ['dns/a.ts', "import { x } from '../proof/verify.js';", /not in a lower layer/],
  ['seed/a.ts', "await import('../onion/index.js');", /not in a lower layer/],
  ['check/a.ts', "import { x } from '../wallet/account.js';", /inside of another job/],
  ['proof/a.ts', "import { x } from 'node:fs';", /must run in browsers/],
  ['server/a.ts', 'console.log(1);', /only cli/],
  ['other/a.ts', '', /in no layer/],
])('the layering check catches %s: %s', (file, code, fault) => {
  const { path, remove } = scratch();
  mkdirSync(dirname(path(file)));
  writeFileSync(path(file), code);
  const run = spawnSync(process.execPath, [join(ROOT, 'scripts', 'layers.js'), path()], { encoding: 'utf8' });
  remove();
  expect(run).toMatchObject({ status: 1, stdout: expect.stringMatching(fault) });
});
