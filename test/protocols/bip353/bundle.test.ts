import { createContext, runInContext } from 'node:vm';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { ROOT } from '../../support/paths.js';
import { ADDRESS, hex, psbt, SCRIPT } from '../../support/payments.js';
import { makeKey, signed, toProof, toText } from '../../support/signer.js';

test('bundles for browsers, and runs with nothing of Node’s', async () => {
  const key = makeKey('pay.test.');
  const proof = toProof(
    signed([key.record], key),
    signed(`xn--bcher-kva.user._bitcoin-payment.pay.test. TXT "bitcoin:${ADDRESS}"`, key),
  );
  const contents = `
    import { decodeProof, parseAnchors, savedProof } from 'dnsproof';
    import { attachProof, resolveHrn, verifyPsbt } from 'dnsproof/bip353';
    const anchors = parseAnchors(input.anchor);
    globalThis.done = resolveHrn('bücher@pay.test', { anchors, source: savedProof(decodeProof(input.proof).proof) })
      .then((found) => verifyPsbt(attachProof(input.psbt, found).psbt, { anchors }).outputs[0].uri);`;
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    platform: 'browser',
    write: false,
  });
  const input = { anchor: toText([key.ds()]), proof: hex(proof), psbt: psbt([SCRIPT]).toString('base64') };
  const page = createContext({ input, Uint8Array, TextEncoder, TextDecoder, URL, atob, btoa, setTimeout });
  runInContext(outputFiles[0].text, page);
  expect(await page.done).toBe(`bitcoin:${ADDRESS}`);
});
