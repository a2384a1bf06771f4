import { expect, test } from 'vitest';
import { contentTypeOf } from '../../../../dist/protocols/dnslink/gateway/content-type.js';

test.each(['a.js', 'a.mjs', 'a.cjs', 'A.CJS', 'a.jsm', 'a.es', 'a.es6', 'a.jsonp', 'a.js.download'])(
  '%s has a type that browsers run',
  (name) => expect(contentTypeOf(name, Buffer.from('alert("é")'))).toBe('text/javascript; charset=utf-8'),
);

test.each([
  ['a.json', 'application/json'],
  ['notes', 'text/plain; charset=utf-8'],
  ['js', 'text/plain; charset=utf-8'],
])('%s is not made a script', (name, type) => expect(contentTypeOf(name, Buffer.from('1'))).toBe(type));
