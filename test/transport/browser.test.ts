import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { createDohResolver } from '../../src/transport/browser.js';
import { ROOT } from '../support/paths.js';
import { closing, query, reply, textOf } from './peers.js';

test('dnsproof/doh bundles for a browser with no package and nothing of Node', async () => {
  const { metafile, outputFiles } = await build({
    entryPoints: [join(ROOT, 'src', 'transport', 'browser.ts')],
    absWorkingDir: ROOT,
    bundle: true,
    minify: true,
    format: 'esm',
    platform: 'browser',
    metafile: true,
    write: false,
  });
  const bundled = Object.entries(Object.values(metafile.outputs)[0].inputs).filter(
    ([, input]) => input.bytesInOutput > 0,
  );
  expect(bundled.length).toBeGreaterThan(5);
  expect(bundled.filter(([file]) => !file.startsWith('src/'))).toEqual([]);
  expect(outputFiles[0].text).not.toMatch(/\b(Buffer|process|require|setImmediate)\b/);
});

test("a response with no `body` stream, as React Native's, is read whole and held to the size limit", async () => {
  const resolverFor = (bytes) => {
    const headers = new Headers({ 'content-type': 'application/dns-message' });
    const response = { status: 200, url: '', headers, arrayBuffer: async () => Uint8Array.from(bytes).buffer };
    return closing(createDohResolver('http://127.0.0.1:1', { fetch: async () => response }));
  };
  const asked = query('hello.test', 'TXT', 0);
  expect(textOf(await resolverFor(reply(asked)).query(asked))).toBe('hello');
  await expect(resolverFor(new Uint8Array(65_536)).query(asked)).rejects.toMatchObject({ code: 'response-too-large' });
});
