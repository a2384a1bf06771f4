// Checks that imports point down only, that the core is free of Node, and that only cli/ talks to the user.
import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { fileURLToPath } from 'node:url';

/** From the bottom up. Folders in one row do not import one another. */
const LAYERS = [
  ['base'],
  ['dns', 'crypto', 'bitcoin', 'lightning'],
  ['proof'],
  ['inspect', 'transport', 'server'],
  ['index.ts', 'bip353', 'wallet', 'dnslink', 'seed', 'dox', 'onion', 'proof-server'],
  ['check'],
  ['cli'],
];
const JOB_LAYER = 4;
const PURE = ['base', 'dns', 'crypto', 'bitcoin', 'lightning', 'proof', 'inspect', 'index.ts', 'bip353', 'wallet'];
const NODE_ONLY = /['"]node:|\bBuffer\b|\bprocess\./;
const USER_FACING = /\bconsole\.|\bprocess\.(?:env|argv|exit|stdout|stderr|stdin)/;

const source = process.argv[2] ?? fileURLToPath(new URL('../src', import.meta.url));
const folderOf = (file) => file.split('/')[0];
const layerOf = (file) => LAYERS.findIndex((row) => row.includes(folderOf(file)));

function* faultsOf(file) {
  const folder = folderOf(file);
  const code = readFileSync(join(source, file), 'utf8').replace(/^\s*(?:\/\/|\/\*|\*).*/gm, '');
  if (layerOf(file) < 0) yield 'is in no layer';
  if (PURE.includes(folder) && file !== 'crypto/openssl.ts' && NODE_ONLY.test(code))
    yield 'needs Node, but must run in browsers';
  if (folder !== 'cli' && USER_FACING.test(code))
    yield 'prints, reads the environment or exits, which only cli/ may do';
  for (const [, path] of code.matchAll(/(?:\bfrom |\bimport[ (])'(\.[^']*)'/g)) {
    const target = posix.join(posix.dirname(file), path).replace(/\.js$/, '.ts');
    if (folderOf(target) === folder) continue;
    if (layerOf(target) >= layerOf(file)) yield `imports ${target}, which is not in a lower layer`;
    else if (folder !== 'cli' && layerOf(target) >= JOB_LAYER && !target.endsWith('index.ts'))
      yield `imports ${target}, which is the inside of another job`;
  }
}

const files = readdirSync(source, { recursive: true })
  .map((file) => file.replaceAll('\\', '/'))
  .filter((file) => file.endsWith('.ts'));
const faults = files.flatMap((file) => [...faultsOf(file)].map((fault) => `src/${file} ${fault}`));
console.log(faults.length > 0 ? faults.join('\n') : `The layers hold in ${files.length} files.`);
process.exitCode = faults.length > 0 ? 1 : 0;
