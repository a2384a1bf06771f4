import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { loadZoneResolver } from '../../src/source/zones.js';
import { openBrowser } from '../support/browser.js';
import { bundleForBrowser, DNSLINK_CLIENT, VERIFY_ONLY } from '../support/bundle.js';
import { sharedCases } from '../support/cases.js';
import { describeWith } from '../support/needs.js';
import { ROOT } from '../support/paths.js';

const example = (file) => readFileSync(join(ROOT, 'examples', file), 'utf8');
const everything = await bundleForBrowser(
  "export * from 'dnsproof'; export * from 'dnsproof/bip353'; export * from 'dnsproof/doh';",
  'library',
);

test('a bundle of verify alone is under 55 KB gzipped', async () => {
  expect(gzipSync(await bundleForBrowser(VERIFY_ONLY, 'library')).length).toBeLessThan(55_000);
});

test('the DNSLink client bundles with no polyfill, and without the gateway', async () => {
  expect(await bundleForBrowser(DNSLINK_CLIENT, 'library')).not.toMatch(/["']node:|undici/);
});

describeWith(['chromium'], 'in Chromium', () => {
  let browser;
  let page;
  let doh;
  let close;

  beforeAll(async () => {
    const zones = await loadZoneResolver([join(ROOT, 'examples', 'zones')]);
    ({ browser, page, doh, close } = await openBrowser(zones, everything));
  });
  afterAll(() => close?.());

  describeWith(['shared'], 'the shared proof cases', () => {
    test('get their verdicts', async () => {
      const cases = sharedCases().map(({ bytes: _, ...rest }) => rest);
      const verdicts = await page.evaluate(
        (all) =>
          all.map(({ proof, name, type, at, anchorText }) =>
            library.verify(library.decodeProof(proof).proof, {
              name,
              type,
              at: new Date(at),
              anchors: anchorText && library.parseAnchors(anchorText),
            }),
          ),
        cases,
      );
      expect(cases.length).toBeGreaterThan(100);
      for (const [i, { id, status, also, rdata }] of cases.entries()) {
        expect([status, also], id).toContain(verdicts[i].status);
        expect(verdicts[i].records.map((record) => record.rdata).sort(), id).toEqual(
          verdicts[i].status === 'secure' ? rdata : [],
        );
      }
    });
  });

  test('a payment name resolves over DNS over HTTPS', async () => {
    const result = await page.evaluate(
      ([url, anchor]) =>
        library.resolveHrn('₿Alice@example.test', {
          source: library.createDohResolver(url),
          anchors: library.parseAnchors(anchor),
        }),
      [doh, example('root.ds')],
    );
    expect(result.uri).toBe('bitcoin:bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4?label=Example');
  });

  test('the example page shows the verdict and the chain of a pasted proof', async () => {
    const tab = await browser.newPage();
    await tab.goto(pathToFileURL(join(ROOT, 'examples', 'web', 'index.html')).href);
    await tab.fill('[name=proof]', example('hello.proof'));
    expect(await tab.textContent('#verdict')).toMatch(/^bogus: no key of \. matches its trust anchor/);
    await tab.fill('[name=anchors]', example('root.ds'));
    await tab.fill('[name=about]', 'hello.example.test');
    expect(await tab.textContent('#verdict')).toBe('secure: hello.example.test. TXT');
    expect(await tab.textContent('#records')).toContain('"hello, proven world"');
    expect(await tab.$eval('#chain', (image) => image.decode().then(() => image.naturalHeight))).toBeGreaterThan(300);
    await tab.fill('[name=proof]', '<b>x');
    expect([await tab.textContent('#verdict'), await tab.isHidden('#chain')]).toEqual([
      expect.stringContaining('"<" at offset 0'),
      true,
    ]);
  });
});
