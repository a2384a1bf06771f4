// Compiles the library into dist/, and bundles the command line so that it starts from few files.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');
const tsc = fileURLToPath(new URL('bin/tsc', import.meta.resolve('typescript/package.json')));
const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

rmSync(dist, { recursive: true, force: true });
execFileSync(process.execPath, [tsc, '--noCheck'], { cwd: root, stdio: 'inherit' });

// Each worker thread's entry lands beside the bundle's other files, under its own name.
const workers = join(dist, 'cli', 'workers');
await build({
  entryPoints: [
    join(dist, 'cli', 'main.js'),
    ...(existsSync(workers) ? readdirSync(workers) : [])
      .filter((file) => file.endsWith('.js'))
      .map((file) => join(workers, file)),
  ],
  entryNames: '[name]',
  outdir: join(dist, 'bin'),
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  packages: 'external',
  alias: { '#crypto': './dist/crypto/openssl.js' },
  absWorkingDir: root,
  define: { DNSPROOF_VERSION: JSON.stringify(version) },
  logLevel: 'warning',
});

// The root export as one script, for pages that have no bundler.
await build({
  entryPoints: [join(dist, 'index.js')],
  outfile: join(dist, 'browser', 'dnsproof.js'),
  bundle: true,
  minify: true,
  globalName: 'dnsproof',
  logLevel: 'warning',
});
