// Whether the packed tarball resolves, with its types, in every mode that docs/wallets.md claims.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { describeWith } from '../support/needs.js';
import { ROOT } from '../support/paths.js';
import { installPacked, RUNTIMES, tool } from './install.js';

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const subpaths = Object.keys(manifest.exports).filter((path) => /^\.\/[^.]+$/.test(path));

test('typesVersions gives each subpath the types that exports gives it', () => {
  const typesOf = (target) => target.types ?? target.replace(/\.js$/, '.d.ts');
  const expected = subpaths.map((path) => [path.slice(2), [typesOf(manifest.exports[path])]]);
  expect(manifest.typesVersions).toEqual({ '*': Object.fromEntries(expected) });
});

describeWith([RUNTIMES, 'npm', 'tar'], 'the tarball', () => {
  let app;
  beforeAll(() => {
    app = installPacked();
  });
  afterAll(() => app.remove());

  function expectClean(...args) {
    const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd: app.path(), encoding: 'utf8' });
    expect(status, stdout + stderr).toBe(0);
  }

  test('passes publint', () => expectClean(tool('.bin/publint'), '--strict', app.tarball));

  // The package is ES modules only, which is all that this rule reports.
  test('passes Are the Types Wrong', () =>
    expectClean(tool('.bin/attw'), app.tarball, '--no-definitely-typed', '--ignore-rules', 'cjs-resolves-to-esm'));

  test('has real types for every subpath under node10, in TypeScript 5', () => {
    const uses = ['.', ...subpaths].map(
      (path, i) => `import * as part${i} from 'dnsproof${path.slice(1)}';\n// @ts-expect-error\npart${i}.missing;`,
    );
    writeFileSync(app.path('use.ts'), uses.join('\n'));
    const types = ['--typeRoots', join(ROOT, 'node_modules', '@types'), '--types', 'node'];
    const mode = ['--module', 'commonjs', '--moduleResolution', 'node10', '--target', 'es2022', '--esModuleInterop'];
    expectClean(tool('typescript/bin/tsc'), '--noEmit', '--strict', ...mode, ...types, 'use.ts');
  });

  test('can be required from CommonJS', () => {
    const names = JSON.stringify(['.', ...subpaths].map((path) => `dnsproof${path.slice(1)}`));
    expectClean('--input-type=commonjs', '-e', `for (const name of ${names}) require(name);`);
  });
});
