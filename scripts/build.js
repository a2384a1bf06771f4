// Compiles the library into dist/, and bundles the command line and two scripts for browsers from it.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';
import { bundleLibrary, SHARED_PACKAGES } from './library.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = (...parts) => join(root, 'dist', ...parts);
const tsc = fileURLToPath(new URL('bin/tsc', import.meta.resolve('typescript/package.json')));
const manifestOf = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

rmSync(dist(), { recursive: true, force: true });
execFileSync(process.execPath, [tsc, '--noCheck'], { cwd: root, stdio: 'inherit' });

/**
 * The command line loads these packages from node_modules. Each is CommonJS or is reached only through `import()`.
 * The others are bundled, since Node 22 could not `require` an ES module before 22.12.
 */
const EXTERNAL = ['chalk', 'commander', 'dns-packet', 'ora', 'undici'];

/**
 * Modules that each get one file with all that they import, apart from what an earlier one took. Node spends more on
 * finding a file than on its size. Every other `import()` in the source is split as the bundler sees fit.
 */
const CHUNKS = {
  start: 'cli/main.js',
  payment: 'protocols/bip353/judge.js',
  'look-up': 'cli/proofs/prove.js',
  network: 'transport/remote.js',
};

/** Starting Node's ES module loader takes longer than verifying a proof, so the command line is CommonJS. */
async function buildCommonJs(input, codeSplitting) {
  const { output } = await build({
    input,
    platform: 'node',
    external: (id) => Object.hasOwn(SHARED_PACKAGES, id) || EXTERNAL.some((name) => `${id}/`.startsWith(`${name}/`)),
    resolve: { conditionNames: ['dnsproof-cli', 'node', 'import', 'default'], mainFields: ['module', 'main'] },
    preserveEntrySignatures: 'allow-extension',
    // This pass gives up, with a warning, where a package's index and its importer form a circle of chunks.
    experimental: { chunkOptimization: { avoidRedundantChunkLoads: false } },
    transform: { define: { DNSPROOF_VERSION: JSON.stringify(manifestOf(root).version) } },
    output: {
      dir: dist('bin'),
      format: 'cjs',
      paths: (id) => (Object.hasOwn(SHARED_PACKAGES, id) ? `../lib/${SHARED_PACKAGES[id]}.js` : id),
      strict: true,
      comments: false,
      codeSplitting,
      // Functions keep their names for stack traces. V8 reads text faster when each character is one byte.
      minify: { compress: true, mangle: { toplevel: true, keepNames: true }, codegen: { asciiOnly: true } },
      minifyInternalExports: false,
    },
  });
  return output.flatMap(({ moduleIds = [] }) => moduleIds);
}

/** The name, version and licence of each package that one of these modules belongs to. */
function noticesFor(modules) {
  const folders = new Set(modules.flatMap((id) => /^.*node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/.exec(id) ?? []));
  const notices = [...folders].map((folder) => {
    const { name, version, license } = manifestOf(folder);
    const files = readdirSync(folder).filter((file) => /^licen[cs]e/i.test(file));
    return [`${name} ${version} (${license})`, ...files.map((file) => readFileSync(join(folder, file), 'utf8'))];
  });
  return notices.sort().flat().join('\n\n');
}

async function buildCommandLine() {
  const compiled = readdirSync(dist(), { recursive: true }).map((file) => dist(file));
  const groups = Object.entries(CHUNKS).map(([name, file], place) => {
    if (!compiled.includes(dist(file))) throw new Error(`the chunk "${name}" names ${file}, which does not exist`);
    return { name, priority: Object.keys(CHUNKS).length - place, test: (id) => join(id) === dist(file) };
  });
  // Worker threads and the files of crypto/lazy/ are loaded by name, so each is an entry that lands beside main.js.
  const workers = compiled.filter((file) => file.endsWith('.worker.js'));
  const lazy = compiled.filter((file) => file === dist('crypto', 'lazy', `${basename(file, '.js')}.js`));
  const modules = await Promise.all([
    buildCommonJs([dist('cli', 'main.js'), ...workers], { groups }),
    ...lazy.map((file) => buildCommonJs(file, false)),
  ]);
  writeFileSync(dist('bin', 'package.json'), '{ "type": "commonjs" }\n');
  return modules.flat();
}

/** Some exports as one script that sets the global `dnsproof`, for pages that have no bundler. */
const buildScript = (file, modules) =>
  build({
    input: 'script',
    platform: 'browser',
    plugins: [
      {
        name: 'script',
        resolveId: (id) => (id === 'script' ? id : null),
        load: (id) =>
          id === 'script' ? modules.map((path) => `export * from ${JSON.stringify(dist(path))};`).join('') : null,
      },
    ],
    output: {
      file: dist('browser', file),
      format: 'iife',
      name: 'dnsproof',
      minify: true,
      codeSplitting: false,
      comments: { legal: true },
    },
  });

const bundled = await buildCommandLine();
await buildScript('dnsproof.js', ['index.js']);
await buildScript('dnslink.js', ['index.js', 'transport/browser.js', 'protocols/dnslink/browser.js']);
// This comes last, since it replaces files that the builds above read.
bundled.push(...(await bundleLibrary()));
writeFileSync(dist('NOTICES.txt'), noticesFor(bundled));
