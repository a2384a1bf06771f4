// Helia's client against our gateway, both at their default limits. Helia asks for all of a file's blocks at once, and
// never asks a gateway again for one that it refused: it waits for ever instead. So one 429 would fail these tests.
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { directory, file, leaf, sha256, toCar, world } from '../protocols/dnslink/support.js';
import { serve } from '../support/cli.js';
import { describeWith } from '../support/needs.js';
import { scratch } from '../support/paths.js';
import { fetchWithHelia, IPFS_PEERS, startGatewayLib } from './start.js';

describeWith([IPFS_PEERS], 'Helia', () => {
  const temporary = scratch();
  const zones = world({});
  const gateways = {};
  const stops = [];
  const contents = {};
  let site;

  function fileOf(name, count, size) {
    contents[name] = randomBytes(count * size);
    return file(Array.from({ length: count }, (_, at) => leaf(contents[name].subarray(at * size, (at + 1) * size))));
  }

  beforeAll(async () => {
    site = directory({ large: fileOf('large', 24, 1 << 20), many: fileOf('many', 600, 1000) });
    const car = temporary.path('site.car');
    writeFileSync(car, toCar(site.cid, site.blocks));
    const upstream = await startGatewayLib([car]);
    stops.push(upstream.stop);
    for (const [flag, value] of [
      ['--car', car],
      ['--upstream', upstream.url],
    ]) {
      const { address, stop } = await serve(['gateway', '--listen', '127.0.0.1:0', '-q', flag, value, ...zones.flags]);
      gateways[flag] = address;
      stops.push(stop);
    }
  });
  afterAll(async () => {
    await Promise.all(stops.map((stop) => stop()));
    zones.remove();
    temporary.remove();
  });

  test.each(['--car', '--upstream'])('gets 600 blocks, 24 MiB and a range from serve gateway %s', async (flag) => {
    const url = (name) => `ipfs://${site.cid}/${name}`;
    const answer = (status, bytes) => ({ status, sha256: sha256(bytes).toString('hex') });
    const range = { url: url('many'), headers: { range: 'bytes=1500-2499' } };
    expect(await fetchWithHelia(gateways[flag], [range, { url: url('many') }, { url: url('large') }])).toEqual([
      answer(206, contents.many.subarray(1500, 2500)),
      answer(200, contents.many),
      answer(200, contents.large),
    ]);
  });
});
