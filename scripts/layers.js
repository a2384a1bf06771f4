// Checks that imports point down only and form no circle, that the core is free of Node, and that only cli/ talks to
// the user.
import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { fileURLToPath } from 'node:url';

const protocols = (...names) => names.map((name) => `protocols/${name}`);
const PROTOCOLS = protocols('bip353', 'wallet', 'dane', 'dnslink', 'seed', 'dox', 'onion', 'proof-server');

/** From the bottom up. Folders in one row do not import one another. */
const LAYERS = [
  ['base'],
  ['dns', 'crypto'],
  ['proof'],
  ['inspect', 'transport', 'server'],
  protocols('bitcoin', 'lightning'),
  ['index.ts', ...PROTOCOLS],
  ['check', 'source'],
  ['resolver'],
  ['cli'],
];
const PURE = [
  ...['base', 'dns', 'crypto', 'proof', 'inspect', 'index.ts'],
  ...protocols('bitcoin', 'lightning', 'bip353', 'wallet'),
];
/** These run in browsers too, and so must all that they import. */
const BROWSER_ENTRIES = ['transport/browser.ts', 'protocols/dnslink/browser.ts', 'protocols/dnslink/platform/web.ts'];
const NODE_ONLY = /['"]node:|\bBuffer\b|\bprocess\./;
const STRINGS = /'[^'\n]*'|"[^"\n]*"|`[^`]*`/g;
const FLAG = /[\s'"`(](?:--[a-z]{2}|-[a-z] [a-zA-Z$])/;
/** Advice on how to run another program may name that program's flags. */
const OTHER_PROGRAM = /named-compilezone|Node's --/;
const USER_FACING = /\bconsole\.|\bprocess\.(?:env|argv|exit|stdout|stderr|stdin)/;

const source = process.argv[2] ?? fileURLToPath(new URL('../src', import.meta.url));
const folderOf = (file) => /^(?:protocols\/)?[^/]+/.exec(file)[0];
const layerOf = (file) => LAYERS.findIndex((row) => row.includes(folderOf(file)));

/** A file's code without its comments, and all the files that it imports: at once, on demand or for their types. */
function read(file) {
  const code = readFileSync(join(source, file), 'utf8').replace(/^\s*(?:\/\/|\/\*|\*).*/gm, '');
  const imports = [...code.matchAll(/(?:\bfrom |\bimport[ (]\s*)'(\.[^']*)'/g)].map(([, path]) =>
    posix.join(posix.dirname(file), path).replace(/\.js$/, '.ts'),
  );
  return { code, imports: new Set(imports) };
}

function* faultsOf(file, { code, imports }) {
  const folder = folderOf(file);
  if (layerOf(file) < 0) yield 'is in no layer';
  const isForBrowsers = forBrowsers.has(file) || (PURE.includes(folder) && file !== 'crypto/openssl.ts');
  if (isForBrowsers && NODE_ONLY.test(code)) yield 'needs Node, but must run in browsers';
  if (folder !== 'cli' && USER_FACING.test(code))
    yield 'prints, reads the environment or exits, which only cli/ may do';
  // The table of codes is text for the manual, which the library never shows.
  const mayNameFlags = folder === 'cli' || file === 'base/codes.ts';
  if (!mayNameFlags && code.match(STRINGS)?.some((text) => FLAG.test(text) && !OTHER_PROGRAM.test(text)))
    yield 'names a flag, which cli/shared/hints.ts should add';
  for (const target of imports) {
    if (folderOf(target) === folder) continue;
    if (layerOf(target) >= layerOf(file)) yield `imports ${target}, which is not in a lower layer`;
    else if (folder !== 'cli' && PROTOCOLS.includes(folderOf(target)) && !target.endsWith('index.ts'))
      yield `imports ${target}, which is the inside of a protocol`;
  }
}

/** A depth-first search: each import that leads back into the path closes a circle. */
function circlesOf(modules) {
  const seen = new Set();
  function* visit(file, path) {
    if (path.includes(file)) yield [...path.slice(path.indexOf(file)), file];
    if (seen.has(file)) return;
    seen.add(file);
    for (const target of modules.get(file)?.imports ?? []) yield* visit(target, [...path, file]);
  }
  return [...modules.keys()].flatMap((file) => [...visit(file, [])]);
}

const modules = new Map(
  readdirSync(source, { recursive: true })
    .map((file) => file.replaceAll('\\', '/'))
    .filter((file) => file.endsWith('.ts'))
    .map((file) => [file, read(file)]),
);
const forBrowsers = new Set(BROWSER_ENTRIES);
for (const file of forBrowsers) for (const target of modules.get(file)?.imports ?? []) forBrowsers.add(target);
const faults = [
  ...[...modules].flatMap(([file, module]) => [...faultsOf(file, module)].map((fault) => `src/${file} ${fault}`)),
  ...circlesOf(modules).map((circle) => `imports form a circle: ${circle.join(' -> ')}`),
];
console.log(faults.length > 0 ? faults.join('\n') : `The layers hold in ${modules.size} files, with no circle.`);
process.exitCode = faults.length > 0 ? 1 : 0;
