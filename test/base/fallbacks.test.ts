// What stands in for the globals that React Native lacks, held to the real ones.
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { abort, reasonOf } from '../../src/base/abortable.js';
import { toBase64 } from '../../src/base/bytes.js';
import { fuzz, mutated } from '../support/fuzz.js';

const { TextDecoder, TextEncoder } = globalThis;
const SAMPLE = '\uFEFFaü₿𝄞\uFFFD %41\0';
afterEach(() => vi.unstubAllGlobals());

async function loadWith(decoder) {
  vi.resetModules();
  vi.stubGlobal('TextEncoder', undefined);
  vi.stubGlobal('TextDecoder', decoder);
  return { ...(await import('../../src/base/bytes.js')), ...(await import('../../src/base/text.js')) };
}

class LenientPolyfill {
  decode = (bytes) => Buffer.from(bytes).toString();
}

test.each([
  ['no TextDecoder', undefined],
  ['one that ignores `fatal`', LenientPolyfill],
])('with %s, bad UTF-8 is refused and good UTF-8 is read', async (_, decoder) => {
  const { fromUtf8 } = await loadWith(decoder);
  const expected = (bytes) => {
    const text = Buffer.from(bytes).toString();
    return Buffer.from(text).equals(bytes) ? text : undefined;
  };
  await fuzz(fc.property(mutated([SAMPLE]), (bytes) => fromUtf8(bytes) === expected(bytes)));
  for (const hex of ['c080', 'eda080', 'f4908080', 'e282']) expect(fromUtf8(Buffer.from(hex, 'hex'))).toBeUndefined();
});

test('with no TextEncoder, text is encoded alike, lone surrogates and all', async () => {
  const { toUtf8, fromBase64 } = await loadWith(undefined);
  const texts = fc.array(fc.nat(SAMPLE.length - 1)).map((places) => places.map((at) => SAMPLE[at]).join(''));
  await fuzz(fc.property(texts, (text) => Buffer.from(new TextEncoder().encode(text)).equals(toUtf8(text))));
  expect([fromBase64('AQID'), fromBase64('AQIü')]).toEqual([Uint8Array.of(1, 2, 3), undefined]);
});

test.each([
  ['utf-8', Buffer.from(SAMPLE)],
  ['utf-16le', Buffer.from(SAMPLE, 'utf16le')],
  ['utf-16be', Buffer.from(SAMPLE, 'utf16le').swap16()],
])('with no TextDecoder, %s in chunks is read alike, with faults at the same places', async (encoding, sample) => {
  const { createDecoder } = await loadWith(undefined);
  const squeeze = (text) => text.replace(/\uFFFD+/g, '\uFFFD');
  await fuzz(
    fc.property(mutated([sample]), fc.nat(12), (bytes, cut) => {
      const decoder = createDecoder(encoding);
      const text = decoder.decode(bytes.subarray(0, cut), { stream: true }) + decoder.decode(bytes.subarray(cut));
      expect(squeeze(text)).toBe(squeeze(new TextDecoder(encoding).decode(bytes)));
    }),
  );
});

test('base64 is written as Node writes it', () =>
  fuzz(
    fc.property(fc.uint8Array({ maxLength: 99 }), (bytes) => toBase64(bytes) === Buffer.from(bytes).toString('base64')),
  ));

test('a controller that drops the reason still gives it back, and one with none gives `cancelled`', () => {
  const controller = { signal: {}, abort: vi.fn() };
  expect(reasonOf(controller.signal)).toMatchObject({ code: 'cancelled' });
  abort(controller, 'first');
  abort(controller, 'second');
  expect([reasonOf(controller.signal), controller.abort.mock.calls.length]).toEqual(['first', 2]);
});
