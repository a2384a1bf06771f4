// verifyAsync() in Chromium, against verify() there, and on hostile proofs.
import { strict as assert } from 'node:assert';
import { openBrowser } from '../test/support/browser.js';
import { bundleForBrowser } from '../test/support/bundle.js';
import { sharedCases } from '../test/support/cases.js';
import { hostileProofs } from '../test/support/hostile.js';
import { median, report } from './measure.js';

const { page, close } = await openBrowser(undefined, await bundleForBrowser("export * from 'dnsproof';", 'library'));

/** The milliseconds that one call takes, over `calls` of them. The page keeps the time. */
async function time(call, { proof, anchor, options, status }, calls = 1) {
  const result = await page.evaluate(
    async ([call, hex, anchor, { at, ...rest }, calls]) => {
      const { proof } = library.decodeProof(hex);
      const options = { ...rest, at: at && new Date(at), anchors: anchor && library.parseAnchors(anchor) };
      const start = performance.now();
      let verdict;
      for (let i = 0; i < calls; i++) verdict = await library[call](proof, options);
      return { ms: (performance.now() - start) / calls, status: verdict.status };
    },
    [call, Buffer.from(proof).toString('hex'), anchor, options, calls],
  );
  assert.equal(result.status, status);
  return result.ms;
}

try {
  const { bytes, name, type, at } = sharedCases().find(({ id }) => id === 'bip353-simple');
  const real = { proof: bytes, options: { name, type, at }, status: 'secure' };
  const samples = { verify: [], verifyAsync: [] };
  for (let round = 0; round < 15; round++) {
    for (const [call, times] of Object.entries(samples)) times.push(await time(call, real, 50));
  }
  const [slow, fast] = [median(samples.verify), median(samples.verifyAsync)];
  report('bip353-simple: verify()', slow, 'ms');
  report('bip353-simple: verifyAsync()', fast, 'ms');
  report('verify() over verifyAsync()', slow / fast, 'times', { atLeast: 3.8, aim: 5 });

  console.log('  The slowest of 3 runs of verifyAsync() on each hostile 64 KiB proof:');
  for (const hostile of hostileProofs()) {
    const runs = [];
    while (runs.length < 3) runs.push(await time('verifyAsync', hostile));
    report(hostile.title, Math.max(...runs), 'ms', { atMost: 400, aim: 250 });
  }
} finally {
  await close();
}
