// Writes man/, its list in package.json, completions/ and docs/commands.md from the table of commands,
// docs/codes.md from the table of codes, and docs/api.md from the declarations. With --check, it fails if they differ.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { apiPage } from './manual/api.js';
import { codesPage } from './manual/codes.js';
import { manPages } from './manual/man.js';
import { referencePage } from './manual/reference.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const SCRIPTS = { bash: 'dnsproof.bash', zsh: '_dnsproof', fish: 'dnsproof.fish', powershell: 'dnsproof.ps1' };
const completion = (shell) =>
  execFileSync(process.execPath, ['bin/dnsproof.js', 'completions', shell], { encoding: 'utf8' });
const pages = manPages().map(([name, text]) => [`man/${name}`, text]);
const manifest = { ...JSON.parse(readFileSync('package.json', 'utf8')), man: pages.map(([path]) => path).sort() };
const files = new Map([
  ...pages,
  ['package.json', `${JSON.stringify(manifest, null, 2)}\n`],
  ...Object.entries(SCRIPTS).map(([shell, name]) => [`completions/${name}`, completion(shell)]),
  ['docs/commands.md', referencePage()],
  ['docs/codes.md', codesPage()],
  ['docs/api.md', apiPage('.')],
]);

const present = ['man', 'completions']
  .filter(existsSync)
  .flatMap((folder) => readdirSync(folder).map((name) => `${folder}/${name}`));
const stale = [...new Set([...files.keys(), ...present])].filter(
  (path) => !existsSync(path) || readFileSync(path, 'utf8') !== files.get(path),
);

if (process.argv.includes('--check')) {
  for (const path of stale) console.error(`${path} does not match the source; run "npm run manual"`);
  process.exitCode = stale.length > 0 ? 1 : 0;
} else {
  for (const path of stale) {
    mkdirSync(dirname(path), { recursive: true });
    if (files.has(path)) writeFileSync(path, files.get(path));
    else rmSync(path);
  }
}
