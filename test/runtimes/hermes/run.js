// Bundles a program as React Native would, and runs it in Hermes. The benchmarks use this too, so it needs no vitest.
import { execFile } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { tool } from '../install.js';

const run = promisify(execFile);

/** Metro with React Native's default configuration. Only where it finds the tools, and its cache, are changed. */
const metroConfig = (root) => `
const requireTool = require('node:module').createRequire(${JSON.stringify(tool())});
const { getDefaultConfig, mergeConfig } = requireTool('@react-native/metro-config');
const { FileStore } = requireTool('metro-cache');
module.exports = mergeConfig(getDefaultConfig(${JSON.stringify(root)}), {
  maxWorkers: 1,
  cacheStores: [new FileStore({ root: ${JSON.stringify(tool('.cache', 'metro'))} })],
  watchFolders: [${JSON.stringify(tool())}],
  serializer: { getModulesRunBeforeMainModule: () => [] },
  resolver: {
    useWatchman: false,
    nodeModulesPaths: [${JSON.stringify(tool())}],
    resolveRequest: (context, name, platform) =>
      context.resolveRequest(context, name.replace(/.*NativeBlobModule$/, __dirname + '/no-native-module.js'), platform),
  },
});`;

/**
 * Bundles `program` in `app`, which `installPacked` made. Resolves to a function that runs it with some more globals
 * and flags for Hermes, and resolves to what it printed.
 */
export async function bundleForHermes(app, program) {
  for (const file of ['globals.js', 'no-native-module.js']) cpSync(join(import.meta.dirname, file), app.path(file));
  writeFileSync(app.path('native.js'), `import './globals.js';\n${program}`);
  writeFileSync(app.path('metro.config.cjs'), metroConfig(app.path()));
  const flags = ['--config', 'metro.config.cjs', '--platform', 'android', '--out', 'native.bundle.js'];
  await run(process.execPath, [tool('metro/src/cli.js'), 'build', 'native.js', ...flags], { cwd: app.path() });

  return async (globals, hermesFlags = []) => {
    const bundle = readFileSync(app.path('native.bundle.js'), 'utf8');
    writeFileSync(app.path('hermes.js'), `Object.assign(globalThis, ${JSON.stringify(globals)});\n${bundle}`);
    const hermes = tool('hermes-engine-cli/linux64-bin/hermes');
    const args = ['-w', '-O', '-Xmicrotask-queue', ...hermesFlags, app.path('hermes.js')];
    return (await run(hermes, args, { maxBuffer: Infinity })).stdout;
  };
}
