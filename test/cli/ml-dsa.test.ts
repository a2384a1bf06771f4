import { writeFileSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { dnsproofLoading, NODE } from '../support/cli.js';
import { scratch } from '../support/paths.js';
import { runShell } from '../support/shell.js';
import { makeKey, signed, toProof, toText } from '../support/signer.js';

const { path, remove } = scratch();
afterAll(remove);

/** Verifies a proof of one algorithm, and lists the files that the command loaded. */
async function verifyWith(algorithm, text = 'hi') {
  const key = makeKey('z.', { algorithm });
  const [record, signature] = signed('t.z. TXT hi', key);
  const anchor = path(`${algorithm}-${text}.ds`);
  writeFileSync(anchor, toText([key.ds()]));
  const input = toProof(signed([key.record], key), { ...record, rdata: Buffer.from(`\x02${text}`) }, signature);
  const { code, loaded } = await dnsproofLoading(['verify', '--name', 't.z', '--anchor', anchor], { input });
  return { code, loaded: loaded.join() };
}

test('verify proves records under ML-DSA-44, and refuses changed ones', async () => {
  expect([(await verifyWith(18)).code, (await verifyWith(18, 'ho')).code]).toEqual([0, 1]);
});

test('a proof of another algorithm does not load ML-DSA', async () => {
  const { code, loaded } = await verifyWith(13);
  expect([code, loaded]).toEqual([0, expect.stringContaining('main.js')]);
  expect(loaded).not.toContain('ml-dsa');
});

test('the library loads ML-DSA only for a proof that needs it', async () => {
  const hooks = `export const load = (url, context, next) => { if (url.includes('post-quantum')) throw new Error(url); return next(url, context); };`;
  const program = `
    import { createRequire, register } from 'node:module';
    register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hooks)}`)});
    const { verify } = await import('dnsproof');
    const required = Object.keys(createRequire(import.meta.url).cache).filter((file) => file.includes('post-quantum'));
    console.log(verify(new Uint8Array()).status, required);`;
  expect(await runShell(NODE, ['--input-type=module', '-e', program])).toMatchObject({ code: 0, stdout: 'bogus []\n' });
});
