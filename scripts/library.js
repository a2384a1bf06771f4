// Makes the compiled library small enough to install. The exports for wallets and browsers stay one file a module, so
// that bundlers can drop what is unused. The others are bundled into dist/lib/, with the packages that they import from
// devDependencies, such as the IPFS libraries. Installed as they are, those would take more room than all the rest.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { transformSync } from 'esbuild';
import { build } from 'rolldown';
import { esmExternalRequirePlugin } from 'rolldown/plugins';
import { dts } from 'rolldown-plugin-dts';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = (...parts) => join(root, 'dist', ...parts);
const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

const UNBUNDLED_EXPORTS = ['.', './bip353', './wallet', './doh'];

/** The command line imports these packages from dist/lib/ instead of holding its own copy. Each loads by `import()`. */
export const SHARED_PACKAGES = { ipns: 'ipns', 'ipns/validator': 'ipns-validator' };

/** This stands in for the debug logger of `ipns`, which is large and reads `localStorage` as it loads. */
const NO_LOGGER = 'export const logger = () => Object.assign(() => {}, { error() {}, trace() {} });';

/** The specifier of an `import` or `export` as tsc writes it. */
const SPECIFIER = /(?:^(?:import|export) (?:[^'"\n]* from )?|\bimport\()['"]([^'"\n]+)['"]/gm;

const packageOf = (specifier) => /^(?:@[^/]+\/)?[^/]+/.exec(specifier)?.[0];
const isDevelopmentOnly = (specifier) => Object.hasOwn(manifest.devDependencies, packageOf(specifier));
const slashed = (path) => path.replaceAll('\\', '/');
const declarationOf = (file) => file.replace(/\.js$/, '.d.ts');

/** The library's files with an extension. The command line and the finished bundles are no part of it. */
const libraryFiles = (extension) =>
  readdirSync(dist(), { recursive: true })
    .filter((file) => file.endsWith(extension) && !/^(bin|browser|cli|lib)[\\/]/.test(file))
    .map((file) => dist(file));

/** The library's modules that an entry of `exports` or `imports` can lead to, under any condition. */
function targetsOf(entry) {
  if (typeof entry !== 'string') return [...new Set(Object.values(entry).flatMap(targetsOf))];
  const [start, end] = join(root, entry).split('*');
  return libraryFiles('.js').filter((file) => (end ? file.startsWith(start) && file.endsWith(end) : file === start));
}

/** These files and all that they import. They are shipped as they are, so none may need a package that users lack. */
function withImports(files) {
  const found = new Set(files);
  for (const file of found) {
    for (const [, specifier] of readFileSync(file, 'utf8')
      .replace(/^\s*(\/\/|\/?\*).*/gm, '')
      .matchAll(SPECIFIER)) {
      if (specifier.startsWith('.')) found.add(join(dirname(file), specifier));
      else if (isDevelopmentOnly(specifier))
        throw new Error(`${file} is shipped unbundled, so it cannot import ${specifier} from devDependencies`);
    }
  }
  return found;
}

/** A worker is loaded by name from beside the module that starts it, so it keeps its own name. */
function bundleNameOf(file) {
  return (file.endsWith('.worker.js') ? basename(file) : relative(dist(), file).replace(/[\\/]/g, '-')).slice(0, -3);
}

/** The bundles import the `unbundled` modules instead of copying them, so that each exists only once. */
async function bundle(entries, unbundled) {
  function resolveId(specifier, importer) {
    if (importer === undefined) return null;
    if (specifier === '@libp2p/logger') return '\0logger';
    const isOurs = importer.startsWith(dist());
    const file = join(dirname(importer), specifier);
    if (isOurs && unbundled.has(file)) return { id: slashed(relative(dist('lib'), file)), external: true };
    const isInstalled = specifier.startsWith('node:') || Object.hasOwn(manifest.dependencies, packageOf(specifier));
    return isInstalled || (isOurs && specifier.startsWith('#')) ? { id: specifier, external: true } : null;
  }
  const { output } = await build({
    input: Object.fromEntries([
      ...entries.map((file) => [bundleNameOf(file), file]),
      ...Object.entries(SHARED_PACKAGES).map(([specifier, name]) => [name, specifier]),
    ]),
    cwd: root,
    // The packages' code for browsers runs in Node too, so one copy serves both.
    platform: 'browser',
    plugins: [
      { name: 'library', resolveId, load: (id) => (id === '\0logger' ? NO_LOGGER : null) },
      // The XML parser has a `require('events')`, which must become an import in an ES module.
      esmExternalRequirePlugin({ external: ['events'] }),
    ],
    makeAbsoluteExternalsRelative: false,
    checks: { pluginTimings: false },
    output: { dir: dist('lib'), comments: false, minify: { compress: true, mangle: { keepNames: true } } },
  });
  return output.flatMap(({ moduleIds = [] }) => moduleIds);
}

/** Replaces each export's declarations with a bundle of the types that it needs. Shared ones go to dist/lib/. */
async function bundleDeclarations(exported) {
  const { output } = await build({
    input: Object.fromEntries(
      exported.map((file) => [slashed(relative(dist(), file)).replace(/js$/, 'd'), declarationOf(file)]),
    ),
    external: (id) => !id.startsWith('.') && !isAbsolute(id),
    checks: { pluginTimings: false },
    treeshake: { moduleSideEffects: false },
    plugins: [dts({ dtsInput: true, tsconfig: false })],
    output: { dir: dist(), chunkFileNames: 'lib/types-[hash].js' },
  });
  const missing = output.flatMap(({ imports }) => imports).find(isDevelopmentOnly);
  if (missing) throw new Error(`a public type needs ${missing}, which users do not install`);
}

/** The code stays readable, and keeps its annotations for bundlers. Editors take the doc comments from the types. */
function withoutComments(file) {
  return transformSync(readFileSync(file, 'utf8'), { charset: 'utf8' }).code;
}

/** Builds the bundles, points the exports at them, and returns the modules that went into them. */
export async function bundleLibrary() {
  const unbundled = withImports(targetsOf([UNBUNDLED_EXPORTS.map((name) => manifest.exports[name]), manifest.imports]));
  const exported = targetsOf(manifest.exports);
  const entries = exported.filter((file) => !unbundled.has(file));
  const modules = await bundle([...entries, ...libraryFiles('.worker.js')], unbundled);
  for (const file of entries)
    writeFileSync(file, `export * from '${slashed(relative(dirname(file), dist('lib', bundleNameOf(file))))}.js';\n`);

  for (const file of unbundled) writeFileSync(file, withoutComments(file));
  await bundleDeclarations(exported);

  // The other modules stay in dist/ for the tests, but are left out of the package.
  const shipped = new Set([...unbundled, ...exported, ...exported.map(declarationOf)]);
  const unshipped = [...libraryFiles('.js'), ...libraryFiles('.d.ts')].filter((file) => !shipped.has(file));
  writeFileSync(dist('.npmignore'), unshipped.map((file) => `/${slashed(relative(dist(), file))}\n`).join(''));
  return modules;
}
