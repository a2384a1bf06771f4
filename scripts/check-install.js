// Installs the package as users will, from a tarball and from git, and uses it outside the checkout.
// Run it as `npm run check-install`. The git install takes the last commit.
import { strict as assert } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { PINNED } from '../test/support/environment.js';
import { ROOT, scratch } from '../test/support/paths.js';

Object.assign(process.env, PINNED);

const MAX_BYTES = 15e6;
const MAX_PACKAGES = 40;
const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const subpaths = Object.keys(manifest.exports).filter((path) => !path.endsWith('.json'));
const example = (file) => join(ROOT, 'examples', file);

const PROGRAM = `import { readFileSync } from 'node:fs';
import { decodeProof, parseAnchors, type Verdict, verify } from 'dnsproof';
${subpaths.map((path, i) => `import * as part${i} from 'dnsproof${path.slice(1)}';`).join('\n')}

const { proof } = decodeProof(readFileSync(${JSON.stringify(example('hello.proof'))}));
const anchors = parseAnchors(readFileSync(${JSON.stringify(example('root.ds'))}));
const verdict: Verdict = verify(proof, { name: 'hello.example.test', anchors });
// @ts-expect-error The declarations must be real ones, not \`any\`.
verdict.status === 'fine';
console.log(verdict.status, [${subpaths.map((_, i) => `part${i}`)}].every((part) => Object.keys(part).length > 0));
`;

const IMPORT_ALL = `import { readdirSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
for (const file of readdirSync(process.argv[1], { recursive: true })) {
  if (/^(?!bin|browser).*(?<!\\.worker)\\.js$/.test(file)) await import(pathToFileURL(process.argv[1] + '/' + file));
}`;

const node = (cwd, ...args) =>
  execFileSync(process.execPath, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
const npm = (cwd, ...args) => node(cwd, process.env.npm_execpath, '--loglevel=error', ...args);

function tryInstall(folder, source) {
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  npm(folder, 'install', '--prefer-offline', '--no-audit', '--no-fund', source);
  const modules = join(folder, 'node_modules');
  const files = readdirSync(modules, { recursive: true }).map((file) => lstatSync(join(modules, file)));
  const bytes = files.reduce((sum, file) => sum + (file.isFile() ? file.size : 0), 0);
  const onDisk = files.reduce((sum, { blocks }) => sum + 512 * blocks, 0);
  const packages = Object.keys(JSON.parse(readFileSync(join(modules, '.package-lock.json'), 'utf8')).packages);
  console.log(
    `${source.split(/[\\/]/)[0] || 'tarball'} ${(bytes / 1e6).toFixed(1)} MB of files, ${(onDisk / 1e6).toFixed(1)} MB on disk, ${packages.length} packages`,
  );
  assert(Math.max(bytes, onDisk) <= MAX_BYTES, 'the install is over 15 MB');
  assert(packages.length <= MAX_PACKAGES, 'the install has over 40 packages');

  const installed = (...parts) => join(modules, manifest.name, ...parts);
  const links = readFileSync(installed('README.md'), 'utf8').matchAll(/\]\((?!\w+:)([^)#]+)/g);
  for (const file of [...manifest.man, ...[...links].map(([, link]) => link)])
    assert(existsSync(installed(file)), `${file} is not in the package`);
  assert.match(readFileSync(installed('dist', 'NOTICES.txt'), 'utf8'), /^ipns \d+\.\d+\.\d+ \(/m);
  // Some modules load only on first use, so each is imported here to show that it lacks no package.
  node(folder, '--input-type=module', '--eval', IMPORT_ALL, installed('dist'));

  const dnsproof = (...args) =>
    npm(folder, 'exec', '--no', '--', 'dnsproof', ...args, '--quiet', '--anchor', example('root.ds'));
  assert.match(dnsproof('verify', example('hello.proof'), '--name', 'hello.example.test'), /hello, proven world/);
  assert.match(dnsproof('verify', example('site.namedcar')), /^\/ipfs\//);
  assert.match(dnsproof('resolve-hrn', 'alice@example.test', '--zone', example('zones')), /^bitcoin:/);

  writeFileSync(join(folder, 'use.ts'), PROGRAM);
  const types = ['--typeRoots', join(ROOT, 'node_modules', '@types'), '--types', 'node'];
  node(
    folder,
    join(ROOT, 'node_modules', 'typescript', 'bin', 'tsc'),
    '--module',
    'nodenext',
    '--strict',
    ...types,
    'use.ts',
  );
  assert.equal(node(folder, 'use.js'), 'secure true\n');
}

const { path, remove } = scratch();
try {
  npm(ROOT, 'pack', '--pack-destination', path());
  tryInstall(path('packed'), path(`${manifest.name}-${manifest.version}.tgz`));
  tryInstall(path('cloned'), `git+${pathToFileURL(ROOT).href.replace(/\/$/, '')}`);
} catch (error) {
  console.error(error.stdout ?? '');
  throw error;
} finally {
  remove();
}
