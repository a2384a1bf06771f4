// Runs the built command line as a user would.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { ENVIRONMENT } from './environment.js';
import { BIN, ROOT, scratch } from './paths.js';

/** The Node that runs the command line. CI sets this to try other versions. */
export const NODE = process.env.DNSPROOF_TEST_NODE ?? process.execPath;

export { ENVIRONMENT };

function launch(args, { env = {}, cwd = ROOT, nodeArgs = [] }) {
  const child = spawn(NODE, [...nodeArgs, BIN, ...args], { cwd, env: { ...ENVIRONMENT, ...env } });
  const out = [];
  const err = [];
  child.stdout.on('data', (chunk) => out.push(chunk));
  child.stderr.on('data', (chunk) => err.push(chunk));
  child.stdin.on('error', () => {});
  const output = () => {
    const bytes = Buffer.concat(out);
    const stdout = bytes.toString();
    return { bytes, stdout, stderr: Buffer.concat(err).toString(), json: () => JSON.parse(stdout) };
  };
  const done = once(child, 'close').then(([code]) => ({ code, ...output() }));
  return { child, output, done };
}

/** Resolves to `{ code, stdout, stderr, bytes, json() }`. */
export function dnsproof(args, { input, ...options } = {}) {
  const { child, done } = launch(args, options);
  child.stdin.end(input);
  return done;
}

/** Starts `dnsproof serve …` and waits for its first line on stdout, which is its address. */
export async function serve(args, options = {}) {
  const { child, output, done } = launch(['serve', ...args], options);
  const started = new Promise((resolve) => child.stdout.on('data', () => output().stdout.includes('\n') && resolve()));
  const early = await Promise.race([started, done]);
  if (early) throw new Error(`serve ${args[0]} exited ${early.code}: ${early.stderr}`);
  const stop = () => {
    child.kill('SIGTERM');
    return done;
  };
  return { address: output().stdout.split('\n')[0], child, output, done, stop };
}

/** Runs a command, and adds to its result the files that it has `loaded`. The command line is CommonJS. */
export async function dnsproofLoading(args, options) {
  const { path, remove } = scratch();
  const log = `require('fs').writeFileSync(${JSON.stringify(path('log'))}, JSON.stringify(Object.keys(require.cache)))`;
  writeFileSync(path('hook.cjs'), `process.on('exit', () => ${log});`);
  const result = await dnsproof(args, { ...options, nodeArgs: ['--require', path('hook.cjs')] });
  const loaded = JSON.parse(readFileSync(path('log'), 'utf8')).filter((file) => !file.endsWith('hook.cjs'));
  remove();
  return { ...result, loaded };
}
