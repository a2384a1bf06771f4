import { domainToASCII } from 'node:url';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseName } from '../../src/dns/idna.js';
import { toAsciiLabel } from '../../src/dns/punycode.js';
import { fuzz } from '../support/fuzz.js';

/** Whether the label is refused by one of the two, or else is read as Node's UTS 46 reads it. */
function agrees(label) {
  const ours = toAsciiLabel(label);
  return ours === undefined || ['', `${ours}.x`].includes(domainToASCII(`${label}.x`));
}

test.each(['Bücher', 'bu\u0308cher', 'straße', 'ΟΔΟΣ', 'οδός', 'Пример', '例え', '한국', 'مثال', 'हिन्दी', 'İz', '𠮷'])(
  '%s gets the form that UTS 46 gives it',
  (label) => expect(`${toAsciiLabel(label)}.x`).toBe(domainToASCII(`${label}.x`)),
);

test('no character is read as another name', () => {
  const wrong = [];
  for (let point = 0x80; point < 0x30000; point++) {
    const char = String.fromCodePoint(point);
    if (!agrees(char) || (/\p{M}/u.test(char) && !agrees(`a${char}`))) wrong.push(point.toString(16));
  }
  expect(wrong).toEqual([]);
});

test('nor is any mix of them', () => {
  const unit = fc.constantFrom(...'aZ9-üÜßẞΣςİı例한\u0301\u0323\u0345\u1100\u1161ᾼǅ𠮷');
  return fuzz(fc.property(fc.string({ unit, minLength: 1, maxLength: 12 }), agrees), 3000);
});

test('where URL leaves a host as it is, names are converted or refused', () => {
  vi.stubGlobal(
    'URL',
    class {
      constructor(text) {
        this.hostname = text.slice('http://'.length);
      }
    },
  );
  onTestFinished(() => vi.unstubAllGlobals());
  expect(String(parseName('Bücher。test'))).toBe('xn--bcher-kva.test.');
  for (const name of ['ｂücher.test', 'oﬃce.test', 'a\u200Db.test', '☃.test', 'ü/x.test']) {
    expect(() => parseName(name)).toThrow(/give its xn-- form/);
  }
});
