// Installs the packed tarball into a scratch app, with no network. The benchmarks use this too, so it needs no vitest.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, scratch } from '../support/paths.js';

/** A path among the runtimes and tools that `npm ci --prefix test/runtimes` installs. */
export const tool = (...parts) => join(import.meta.dirname, 'node_modules', ...parts);

/** What to give `describeWith`. */
export const RUNTIMES = { name: 'npm ci --prefix test/runtimes', present: existsSync(tool('metro')) };

const readJson = (file) => JSON.parse(readFileSync(join(ROOT, file), 'utf8'));

/** Returns a scratch folder, as `scratch()` does, that has the package and its dependencies, and the `tarball`. */
export function installPacked() {
  const app = scratch();
  // Packing the checkout itself would run `prepare`, and so rebuild dist/ under the other tests.
  const { scripts: _, ...manifest } = readJson('package.json');
  for (const file of [...manifest.files.filter((file) => !file.startsWith('!')), 'README.md', 'LICENSE']) {
    cpSync(join(ROOT, file), app.path('source', file), { recursive: true });
  }
  writeFileSync(app.path('source', 'package.json'), JSON.stringify(manifest));
  execFileSync('npm', ['pack', '--offline', '--silent', '--pack-destination', app.path()], { cwd: app.path('source') });

  const tarball = app.path(`${manifest.name}-${manifest.version}.tgz`);
  mkdirSync(app.path('node_modules', manifest.name), { recursive: true });
  execFileSync('tar', ['-xzf', tarball, '--strip-components=1', '-C', app.path('node_modules', manifest.name)]);
  for (const [folder, { dev }] of Object.entries(readJson('package-lock.json').packages)) {
    if (folder && !dev && existsSync(join(ROOT, folder)))
      cpSync(join(ROOT, folder), app.path(folder), { recursive: true });
  }
  writeFileSync(app.path('package.json'), '{ "name": "app", "type": "module" }');
  return { ...app, tarball };
}

/** The first block in this language on the page for wallets, from its recipe on. */
export function documented(language) {
  const page = readFileSync(join(ROOT, 'docs', 'wallets.md'), 'utf8');
  return new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'ms').exec(page.slice(page.indexOf('## The recipe')))[1];
}
