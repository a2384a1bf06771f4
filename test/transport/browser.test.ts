import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { ROOT } from '../support/paths.js';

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
  expect(Object.keys(metafile.inputs).filter((file) => !file.startsWith('src/'))).toEqual([]);
  expect(outputFiles[0].text).not.toMatch(/\b(Buffer|process|require|setImmediate)\b/);
});
