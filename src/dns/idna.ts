import { parseUrl } from '../base/address.js';
import { inputError, usageError } from '../base/errors.js';
import { quote } from '../base/text.js';
import { Name } from './name.js';
import { toAsciiLabel } from './punycode.js';

/** A host with a port or a path. RFC 2317's names have a slash too, but after a number. */
const BARE_URL = /^(?:[\w-]+\.)+[a-z][a-z\d-]+(?::\d+$|(?::\d+)?\/(?!.*\.$))/i;

/** Reads a name as people type it: any case, an optional final dot, international labels. The result is lower case. */
export function parseName(text: string): Name {
  if (typeof text !== 'string') throw usageError('bad-argument', 'a domain name must be a string');
  const trimmed = text.trim();
  if (/^[\w.-]*$/.test(trimmed)) return Name.fromText(trimmed).canonical();
  // These mean a pasted address, sentence or URL. A name that we print has them escaped, or ends in a dot.
  const [stray] = /[\s\p{Cc}@"]|:\/\/(?!.*\.$)/u.exec(trimmed.replace(/\\./g, '_')) ?? [];
  if (stray) throw inputError('bad-name', `${quote(text)} is not a domain name: it holds ${quote(stray)}`);
  if (BARE_URL.test(trimmed))
    throw inputError('bad-name', `${quote(text)} is not a domain name: it has a port or a path`);
  const ascii = trimmed.replace(/[^.\u3002\uFF0E\uFF61]+/g, toPunycode).replace(/[\u3002\uFF0E\uFF61]/g, '.');
  return Name.fromText(ascii).canonical();
}

/** Applies UTS 46 to one label through the URL parser, where the runtime's parser does that. */
function toPunycode(label: string): string {
  if (!/\P{ASCII}/u.test(label)) return label;
  if (parseUrl('http://\uFF22\u00FC.x')?.hostname !== 'xn--b-eha.x') {
    const ascii = toAsciiLabel(label);
    if (ascii !== undefined) return ascii;
    throw inputError('bad-name', `${quote(label)} is not a label of plain letters and digits; give its xn-- form`);
  }
  // The suffix keeps a label of digits from being read as an IPv4 address.
  const host = /[/\\?#:%]/.test(label) ? '' : (parseUrl(`http://${label}.x`)?.hostname ?? '');
  if (!/^[^.]+\.x$/.test(host)) throw inputError('bad-name', `${quote(label)} is not a valid international label`);
  return host.slice(0, -2);
}

/** Whether text is meant as `user@domain`. A domain name has that sign only behind a backslash. */
export function isHrn(name: string): boolean {
  return /(?<!\\)@/.test(name);
}
