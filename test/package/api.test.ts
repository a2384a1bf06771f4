import { describe, expect, test } from 'vitest';
import { publicDeclarations } from '../../scripts/manual/declarations.js';
import { ROOT } from '../support/paths.js';

describe.each(publicDeclarations(ROOT))('$specifier', ({ specifier, exported }) => {
  const ofKind = (...kinds) => [...exported].filter(([, { kind }]) => kinds.includes(kind));

  test('the reference has just the functions, classes and constants that it exports', async () => {
    const declared = ofKind('function', 'class', 'const').map(([name]) => name);
    expect(declared.sort()).toEqual(Object.keys(await import(specifier)).sort());
  });

  test('each function and class has a doc comment with an example', () => {
    const lacking = ofKind('function', 'class').filter(([, { text, examples }]) => !text || examples.length === 0);
    expect(lacking.map(([name]) => name)).toEqual([]);
  });
});
