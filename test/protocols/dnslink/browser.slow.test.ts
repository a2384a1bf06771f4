// The client in Chromium, bundled with no polyfill. Every gateway is at another origin than the page.
import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startGateway } from '../../../dist/protocols/dnslink/index.js';
import { IPFS_PEERS, startGatewayLib } from '../../peers/start.js';
import { openBrowser } from '../../support/browser.js';
import { bundleForBrowser } from '../../support/bundle.js';
import { describeWith } from '../../support/needs.js';
import { ROOT, scratch } from '../../support/paths.js';
import { namedCar } from './reference.js';
import {
  CAR,
  directory,
  distinct,
  file,
  ipnsKey,
  leaf,
  links,
  NAMED_CAR,
  reply,
  sha256,
  startMock,
  toCar,
  world,
} from './support.js';

describeWith(['chromium'], 'DNSLink in Chromium', () => {
  const TEXT = '<b>one</b> two three';
  const poem = file([leaf('<b>one</b> '), leaf('two '), leaf('three')]);
  // More than a spool keeps at hand, and needed twice.
  const megabytes = Array.from({ length: 6 }, () => leaf(randomBytes(1 << 20)));
  const site = directory({ large: file([...megabytes, ...megabytes]), 'poem.txt': poem });
  const key = ipnsKey();
  const zones = world({
    'site.test.': links({ site, poem, key: `/ipns/${key.name}` }),
    'unsigned.test.': { text: links({ a: poem }), unsigned: true },
  });
  const temporary = scratch();
  const carFile = temporary.path('site.car');
  const saved = namedCar(zones.zones, 'poem', toCar(poem.cid, poem.blocks));
  const changed = Buffer.from(saved.toString('latin1').replace('two ', 'TWO '), 'latin1');
  const digest = (bytes) => sha256(bytes).toString('hex');
  let chromium;
  let ours;
  let mock;

  beforeAll(async () => {
    writeFileSync(carFile, toCar(site.cid, distinct(site.blocks)));
    const ipnsRecords = { [key.name]: await key.record(`/ipfs/${poem.cid}`) };
    ours = await startGateway(zones.source, {
      listen: '127.0.0.1:0',
      anchors: zones.anchors,
      cars: [carFile],
      ipnsRecords,
    });
    mock = await startMock();
    const exports = ['dnsproof', 'dnsproof/doh', 'dnsproof/dnslink'].map((path) => `export * from '${path}';`);
    chromium = await openBrowser(zones.source, await bundleForBrowser(exports.join(''), 'library'));
    await chromium.page.evaluate(
      ([anchor, doh]) => {
        globalThis.anchors = library.parseAnchors(anchor);
        globalThis.source = library.createDohResolver(doh);
        // The SHA-256 of a download's file, or the code that it fails with.
        globalThis.outcome = async (opening) => {
          try {
            const { content, reason, close } = await opening;
            if (!content) return reason.code;
            const blob = new Blob(await Array.fromAsync(content.bytes()).finally(close));
            return new Uint8Array(await crypto.subtle.digest('SHA-256', await blob.arrayBuffer())).toHex();
          } catch (error) {
            return error.code ?? String(error);
          }
        };
      },
      [zones.anchor, chromium.doh],
    );
  });
  afterAll(async () => {
    await Promise.all([chromium?.close(), ours?.close(), mock?.close()]);
    zones.remove();
    temporary.remove();
  });

  const fetchIn = (name, gateway, { withSource, ...options } = {}) =>
    chromium.page.evaluate(
      ([name, withSource, options]) =>
        outcome(library.fetchDnslink(name, { anchors, source: withSource && source, ...options })),
      [name, withSource, { gateway, ...options }],
    );
  const withCors = (handle) => (request, response) =>
    handle(request, response.setHeader('access-control-allow-origin', '*'));

  test('verifies a named CAR, and refuses one with a changed block', async () => {
    const verify = (bytes) =>
      chromium.page.evaluate(
        (numbers) => library.verifyNamedCar(Uint8Array.from(numbers), { anchors, name: 'poem.site.test' }),
        [...bytes],
      );
    expect(await verify(saved)).toMatchObject({ status: 'secure', path: `/ipfs/${poem.cid}`, blocks: 4 });
    expect(await verify(changed)).toMatchObject({ status: 'bogus', path: null, reason: { code: 'bad-block' } });
  });

  test('opens a named CAR from a File or a stream, for its own name alone', async () => {
    const outcomes = await chromium.page.evaluate(
      async (both) => {
        const [sound, wrong] = both.map((numbers) => new File([Uint8Array.from(numbers)], 'saved'));
        const open = (input, name = 'poem.site.test') => outcome(library.openNamedCar(input, { anchors, name }));
        return Promise.all([open(sound), open(sound.stream()), open(wrong), open(sound, 'site.site.test')]);
      },
      [[...saved], [...changed]],
    );
    expect(outcomes).toEqual([digest(TEXT), digest(TEXT), 'bad-block', 'wrong-name']);
  });

  test('resolves a name over DNS over HTTPS', async () => {
    const resolving = chromium.page.evaluate(() => library.resolveDnslink('site.site.test/a', { anchors, source }));
    expect(await resolving).toMatchObject({ status: 'secure', path: `/ipfs/${site.cid}/a` });
  });

  test('fetches from our gateway with no DNS of its own, and holds repeated blocks in memory', async () => {
    expect(await fetchIn('site.site.test/poem.txt', ours.address)).toBe(digest(TEXT));
    const large = Buffer.concat([...megabytes, ...megabytes].map(({ bytes }) => bytes));
    expect(await fetchIn('site.site.test/large', ours.address)).toBe(digest(large));
  });

  test('follows an IPNS key, and an unsigned name where that is allowed', async () => {
    expect(await fetchIn('key.site.test', ours.address, { withSource: true })).toBe(digest(TEXT));
    expect(await fetchIn('a.unsigned.test', ours.address, { withSource: true })).toBe('unsigned-delegation');
    expect(await fetchIn('a.unsigned.test', ours.address, { withSource: true, allowUnsigned: true })).toBe(
      digest(TEXT),
    );
  });

  test('refuses a gateway’s changed block, and goes on with the next gateway', async () => {
    mock.handle = withCors(reply(NAMED_CAR, changed));
    expect(await fetchIn('poem.site.test', mock.url)).toBe('bad-block');
    expect(await fetchIn('poem.site.test', [mock.url, ours.address])).toBe(digest(TEXT));
  });

  test('gives up on a gateway that falls silent', async () => {
    mock.handle = withCors((_, response) =>
      response.writeHead(200, { 'content-type': NAMED_CAR }).write(saved.subarray(0, -8)),
    );
    expect(await fetchIn('poem.site.test', mock.url, { timeout: 50 })).toBe('timeout');
  });

  test('gets past a 404 that has no CORS header, and follows a redirect', async () => {
    mock.handle = (request, response) => {
      if (request.url === '/moved') return withCors(reply(CAR, toCar(poem.cid, poem.blocks)))(request, response);
      if (!request.url.startsWith('/ipfs/')) return response.writeHead(404).end();
      return response.writeHead(302, { location: '/moved', 'access-control-allow-origin': '*' }).end();
    };
    expect(await fetchIn('poem.site.test', mock.url, { withSource: true })).toBe(digest(TEXT));
  });

  describeWith([IPFS_PEERS], 'with gateway-lib', () => {
    test('proves the name itself, and fetches a plain CAR', async ({ onTestFinished }) => {
      const { url, stop } = await startGatewayLib([carFile]);
      onTestFinished(stop);
      expect(await fetchIn('site.site.test/poem.txt', url, { withSource: true })).toBe(digest(TEXT));
    });
  });

  test('the example page fetches a file and shows its chain, but shows nothing of a changed one', async () => {
    const tab = await chromium.browser.newPage();
    await tab.goto(pathToFileURL(join(ROOT, 'examples', 'web', 'index.html')).href);
    const submit = async (name, gateway, status) => {
      await tab.fill('[name=anchors]', zones.anchor);
      await tab.fill('[name=file]', name);
      await tab.fill('[name=gateway]', gateway);
      await tab.click('#fetch button');
      return tab.textContent(`#verdict.${status}`);
    };
    expect(await submit('site.site.test/poem.txt', ours.address, 'secure')).toContain(`/ipfs/${site.cid}/poem.txt`);
    expect(await tab.textContent('#content')).toBe(TEXT);
    expect(decodeURIComponent(await tab.getAttribute('#chain', 'src'))).toContain('_dnslink.site.site.test.');
    const [download] = await Promise.all([tab.waitForEvent('download'), tab.click('#save')]);
    expect([download.suggestedFilename(), readFileSync(await download.path(), 'utf8')]).toEqual(['poem.txt', TEXT]);

    mock.handle = withCors(reply(NAMED_CAR, changed));
    expect(await submit('poem.site.test', mock.url, 'refused')).toContain('does not match its hash');
    expect([await tab.isHidden('#content'), await tab.isHidden('#save')]).toEqual([true, true]);
  });
});
