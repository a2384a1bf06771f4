import { expect, test, vi } from 'vitest';
import { fromBase64, fromHex } from '../../src/base/bytes.js';
import { Cache } from '../../src/base/cache.js';
import { countOf, decodeText, escapeXml, listFirst, printable } from '../../src/base/text.js';
import { formatDuration, parseDuration, parseTime } from '../../src/base/time.js';
import { Writer } from '../../src/base/writer.js';

test.each([
  '2026-03-01T00:00:00Z',
  '2026-03-01',
  '2026-03-01 00:00',
  '2026-03-01T01:30:00.5+0130',
  '2026-02-28t19:00-05',
  '20260301000000',
  '1772323200',
  '@1772323200',
])('the time %s is the first of March', (text) => {
  expect(parseTime(text).toISOString()).toBe('2026-03-01T00:00:00.000Z');
});

test.each(['', 'now', '2026-02-30', '2026-13-01', '2026-03-01T25:00', '03/01/2026', '1772323200000', '20260301'])(
  '%j is no time',
  (text) => {
    expect(() => parseTime(text)).toThrow(expect.objectContaining({ code: 'bad-time' }));
  },
);

test('durations', () => {
  expect(['90', '500ms', '1h30m', '7D'].map(parseDuration)).toEqual([90, 0.5, 5400, 604_800]);
  for (const text of ['', '-1', '7x', 'd', '1h 2m']) expect(() => parseDuration(text)).toThrow(/not a duration/);
  expect([1, 119, 120, 86_400, 1e8].map(formatDuration)).toEqual([
    '1 second',
    '119 seconds',
    '2 minutes',
    '24 hours',
    '3 years',
  ]);
});

test('a cache stays within its capacity, keeps what is in use, and drops what has expired', () => {
  const cache = new Cache(10);
  for (let i = 0; i < 100; i++) {
    cache.set(i, i);
    expect(cache.get(0)).toBe(0);
  }
  expect([...Array(100).keys()].filter((i) => cache.get(i) !== undefined).length).toBeLessThanOrEqual(10);
  vi.useFakeTimers();
  cache.set('soon', 1, { expires: Date.now() + 1000 });
  expect(cache.get('soon')).toBe(1);
  vi.advanceTimersByTime(1000);
  expect(cache.get('soon')).toBeUndefined();
  vi.useRealTimers();
});

test('untrusted text stays text', () => {
  expect(printable('a\x1b[2J\u202e\nü')).toBe('a\\u{1b}[2J\\u{202e}\\u{a}ü');
  expect(escapeXml('<a b="&">')).toBe('&#60;a b=&#34;&#38;&#34;&#62;');
});

test('text in a legacy code page is refused with its line', () => {
  expect(() => decodeText(Buffer.from('a\r\n\xe9', 'latin1'))).toThrow(/line 2 is not valid UTF-8/);
});

test('malformed digits and oversized numbers are refused', () => {
  expect([fromHex('0g'), fromHex('0'), fromBase64('A'), fromBase64('AA='), fromBase64('A A')]).toEqual(
    Array(5).fill(undefined),
  );
  for (const value of [256, -1, 1.5]) expect(() => new Writer().u8(value)).toThrow(/does not fit/);
});

test('a count agrees with its noun, and a long list is cut', () => {
  expect([0, 1, 2].map((count) => countOf(count, 'file'))).toEqual(['0 files', '1 file', '2 files']);
  expect(countOf(2, 'entry', 'entries')).toBe('2 entries');
  expect([listFirst(['a', 'b'], 2), listFirst(['a', 'b', 'c'], 2)]).toEqual(['a, b', 'a, b and 1 more']);
});
