import { mkdirSync, writeFileSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { parsePlain } from '../../dist/cli/arguments.js';
import { expandWildcards } from '../../dist/cli/wildcards.js';
import { dnsproof } from '../support/cli.js';
import { scratch } from '../support/paths.js';

const { path, remove } = scratch();
afterAll(remove);
mkdirSync(path('sub'));
for (const name of ['b.zone', 'a.zone', '.hidden.zone', 'a.zone.bak', 'axzone', '[1] (copy).db', 'sub/c.zone'])
  writeFileSync(path(name), '');

test.each([
  ['*.zone', ['a.zone', 'b.zone']],
  ['?.zone*', ['a.zone', 'a.zone.bak', 'b.zone']],
  ['.*.zone', ['.hidden.zone']],
  ['[1] (*).db', ['[1] (copy).db']],
  ['*/c.zone', ['sub/c.zone']],
  ['*.nothing', ['*.nothing']],
])('%s names %j', (pattern, names) => {
  const files = names.map((name) => path(name));
  expect(expandWildcards(parsePlain(['check', '--zone', path(pattern)])).options.zone).toEqual(files);
  expect(expandWildcards(parsePlain(['verify', path(pattern)])).args).toEqual(files);
});

test('a DNS name and a file to be written are left alone', () => {
  expect(expandWildcards(parsePlain(['check', '*.json'])).args).toEqual(['*.json']);
  expect(expandWildcards(parsePlain(['prove', 'a.test', '-o', '*.json'])).options.output).toBe('*.json');
});

test('the command line expands what the shell did not', async () => {
  const flags = ['--zone', 'examples/zones/*.zone', '--anchor', 'examples/root.ds'];
  expect(await dnsproof(['lookup', 'hello.example.test', 'TXT', ...flags])).toMatchObject({ code: 0 });
});
