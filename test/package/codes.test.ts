import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CODES } from '../../dist/base/codes.js';
import { ROOT } from '../support/paths.js';

const sources = readdirSync(join(ROOT, 'src'), { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .map((file) => [file.replaceAll('\\', '/'), readFileSync(join(ROOT, 'src', file), 'utf8')]);
const entries = Object.values(CODES).flatMap(({ codes }) => Object.entries(codes));

/** Comments, comparisons, keys and the members of a union type name a code without giving it. */
const MENTIONS = /^\s*(?:\/\/|\/?\*).*|(?:[!=]==|case|(?<!\|)\|) '[\w-]+'|'[\w-]+' \|(?!\|)|^\s*'[\w-]+':/gm;

// The compiler checks the other direction: it refuses a code in src/ that is not in the table.
test('the source gives every code in the table', () => {
  const given = new Set(
    sources
      .filter(([file]) => file !== 'base/codes.ts')
      .flatMap(([, text]) => text.replace(MENTIONS, '').match(/(?<=')[a-z][a-z\d-]*(?=')/g) ?? []),
  );
  expect(entries.map(([code]) => code).filter((code) => !given.has(code))).toEqual([]);
});

test('every meaning is a full sentence that fits in a table’s cell', () => {
  expect(entries.filter(([, meaning]) => !/^[A-Z][^|\n]+\.$/.test(meaning))).toEqual([]);
});

test('the source takes only types from the table, so no bundle holds its text', () => {
  const loading = sources.filter(([file, text]) =>
    [...text.matchAll(/^(?:import|export) (?!type )[^;]* from '(\.[^']*)';/gm)].some(
      ([, path]) => join(file, '..', path) === join('base', 'codes.js'),
    ),
  );
  expect(loading.map(([file]) => file)).toEqual([]);
});
