// Runs lines from the help and the docs in a real shell, with `dnsproof` on its PATH.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { ENVIRONMENT, NODE } from './cli.js';
import { BIN, ROOT, scratch } from './paths.js';

/** Resolves to `{ code, stdout, stderr }`. With `untilOutput`, it sends SIGTERM at the first output, as for a server. */
export async function runShell(program, args, { untilOutput = false, env: extra } = {}) {
  const { path, remove } = scratch();
  mkdirSync(path('bin'));
  writeFileSync(path('bin', 'dnsproof'), `#!/bin/sh\nexec '${NODE}' '${BIN}' "$@"\n`, { mode: 0o755 });
  const env = {
    ...ENVIRONMENT,
    ...extra,
    PATH: path('bin') + delimiter + process.env.PATH,
    TMPDIR: path(),
    HOME: path(),
  };
  const child = spawn(program, args, { cwd: ROOT, env, stdio: ['ignore', 'pipe', 'pipe'] });
  const result = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].on('data', (chunk) => {
      result[name] += chunk;
    });
  }
  if (untilOutput) child.stdout.once('data', () => child.kill('SIGTERM'));
  const [code] = await once(child, 'close');
  remove();
  return { code, ...result };
}
