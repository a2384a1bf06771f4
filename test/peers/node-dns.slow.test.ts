// Programs that were written for node:dns, given our Resolver in its place.
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer, get } from 'node:http';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { parseAnchors } from '../../src/index.js';
import { Resolver } from '../../src/resolver/index.js';
import { createZoneResolver } from '../../src/transport/index.js';
import { NODE } from '../support/cli.js';
import { describeWith } from '../support/needs.js';
import { ROOT, scratch } from '../support/paths.js';
import { runShell } from '../support/shell.js';
import { quickZones, toText } from '../support/signer.js';

const installed = (name) => join(ROOT, 'test', 'peers', 'node_modules', name);
const need = (name) => ({ name: 'npm ci --prefix test/peers', present: existsSync(installed(name)) });

describeWith([need('cacheable-lookup')], 'cacheable-lookup', () => {
  const world = quickZones({
    '.': '',
    'good.': 'www A 127.0.0.1',
    'old.': { text: 'www A 127.0.0.1', inception: 1e9, expiration: 1e9 + 1 },
  });
  afterAll(world.remove);

  test('connects to a proven address, and falls back to the system only for a proven absence', async () => {
    const { default: CacheableLookup } = await import('cacheable-lookup');
    const source = createZoneResolver(Object.values(world.zones).map(toText));
    const resolver = new Resolver({ source, anchors: parseAnchors(world.anchor) });
    const fallenBack = [];
    const system = (name, _, callback) => callback(null, fallenBack.push(name) && []);
    const cacheable = new CacheableLookup({ resolver, lookup: system, fallbackDuration: 0 });
    const server = createServer((_, response) => response.end()).listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => void server.close());
    const fetched = (host) =>
      once(get({ host, port: server.address().port, family: 4, lookup: cacheable.lookup, agent: false }), 'response');

    expect((await fetched('www.good'))[0].resume().statusCode).toBe(200);
    await expect(fetched('www.old')).rejects.toMatchObject({ code: 'ESERVFAIL' });
    await expect(fetched('nope.good')).rejects.toMatchObject({ code: 'ENOTFOUND' });
    expect(new Set(fallenBack)).toEqual(new Set(['nope.good']));
  });
});

describeWith([need('mailauth')], "the DKIM example, with mailauth's verifier", () => {
  const { path, remove } = scratch();
  afterAll(remove);
  cpSync(join(ROOT, 'examples', 'dkim'), path(), { recursive: true });
  writeFileSync(path('package.json'), '{ "type": "module" }');
  mkdirSync(path('node_modules'));
  symlinkSync(ROOT, path('node_modules/dnsproof'), 'junction');
  symlinkSync(installed('mailauth'), path('node_modules/mailauth'), 'junction');
  const changed = (file, from, to) => {
    writeFileSync(path(`changed-${file}`), readFileSync(path(file), 'latin1').replace(from, to));
    return `changed-${file}`;
  };
  const ARRIVAL = '2026-01-15T12:00:00Z';

  test.each([
    ['the mail as it arrived', 'mail.eml', 'key.proof', ARRIVAL, 0, /^pass example.test/],
    ['a changed mail', changed('mail.eml', '100 EUR', '900 EUR'), 'key.proof', ARRIVAL, 1, /body hash did not verify/],
    ['a changed key', 'mail.eml', changed('key.proof', 'k=rsa', 'k=RSA'), ARRIVAL, 1, /^temperror .*ESERVFAIL/],
    ['a time at which the proof had ended', 'mail.eml', 'key.proof', '2026-03-01', 1, /^temperror .*ESERVFAIL/],
  ])('%s', async (_, mail, proof, time, code, output) => {
    const result = await runShell(NODE, [path('verify.js'), path(mail), path(proof), time, path('anchor.ds')]);
    expect(result).toMatchObject({ code, stdout: expect.stringMatching(output) });
  });
});
