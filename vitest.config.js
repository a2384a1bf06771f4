import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

const source = (path) => fileURLToPath(new URL(`src/${path}`, import.meta.url));

/** Starts the slow files first, so that none of them is left to run alone at the end. */
class SlowFirst extends BaseSequencer {
  async sort(files) {
    const isSlow = ({ moduleId }) => moduleId.endsWith('.slow.test.ts');
    return (await super.sort(files)).sort((a, b) => isSlow(b) - isSlow(a));
  }
}

/** A project whose tests run on one crypto back end. */
const on = (backEnd, include) => ({
  resolve: { alias: { '#crypto': source(`crypto/${backEnd}.ts`), '#lazy': source('crypto/lazy') } },
  test: {
    name: backEnd,
    include,
    setupFiles: ['test/support/setup.js'],
    env: { CRYPTO_BACK_END: backEnd },
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 60_000 } },
  },
});

export default defineConfig({
  test: {
    projects: [on('openssl', ['test/**/*.test.ts']), on('noble', ['test/proof/**/*.test.ts'])],
    // There are more workers than cores because a file that talks to real servers often waits for them.
    maxWorkers: availableParallelism() + 2,
    sequence: { sequencer: SlowFirst },
  },
});
