import { writeFileSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { carOf } from '../protocols/dnslink/gateway/support.js';
import { namedCar } from '../protocols/dnslink/reference.js';
import { directory, leaf, links, readTree, symlink, world } from '../protocols/dnslink/support.js';
import { dnsproof } from '../support/cli.js';
import { scratch } from '../support/paths.js';

const site = directory({ a: leaf('a'), sub: directory({ up: symlink('../a') }) });
const zones = world({ 'site.test.': links({ site }) });
const { path, remove } = scratch();
writeFileSync(path('saved'), namedCar(zones.zones, 'site', carOf(site)));
afterAll(() => [zones.remove(), remove()]);

/** Fetches the site into a folder called `code`, on a system whose `symlink` fails with that code. */
function fetchWith(code) {
  const fault = `Object.assign(new Error('${code}'), { code: '${code}' })`;
  writeFileSync(path(`${code}.cjs`), `require('node:fs/promises').symlink = () => Promise.reject(${fault});`);
  const args = ['fetch', 'site.site.test', '--from', path('saved'), '-o', path(code), '--json', '--quiet'];
  return dnsproof([...args, ...zones.anchorFlags], { nodeArgs: ['--require', path(`${code}.cjs`)] });
}

test.each(['EPERM', 'ENOTSUP'])('where links are refused with %s, fetch keeps the rest and says so', async (code) => {
  const result = await fetchWith(code);
  expect(result).toMatchObject({ code: 0, stderr: expect.stringContaining('left out: "sub/up" -> "../a"') });
  expect(result.json().leftOut).toEqual([{ path: 'sub/up', target: '../a' }]);
  expect(readTree(path(code))).toEqual({ a: '61', sub: {} });
});

test('a full disk is still a failure', async () => {
  expect((await fetchWith('ENOSPC')).json()).toMatchObject({ status: 'error' });
});
