/** BIND's `$GENERATE START-STOP[/STEP] OWNER [TTL] [CLASS] TYPE RDATA`. */
import { type Entry, EntryReader } from './entries.js';
import { quoteToken } from './strings.js';
import { badRecord } from './tokens.js';

const PLACEHOLDER = /\\.|\$\$|\$\{([+-]?\d{1,10})(?:,(\d{1,2})(?:,([doxXnN]))?)?\}|\$\{?/g;

/** Four times the reverse zone of a /16. */
const MAX_GENERATED = 262_144;

/** `before` is how many records earlier directives have made. */
export function* generate({ line, tokens: [, range = '', ...template] }: Entry, before: number): Generator<Entry> {
  const [, start, stop, step = '1'] = /^(\d{1,10})-(\d{1,10})(?:\/([1-9]\d*))?$/.exec(range) ?? [];
  if (!(Number(start) <= Number(stop)) || template.length < 3) {
    throw badRecord('$GENERATE takes START-STOP[/STEP], an owner, a type and the data');
  }
  if (before + (Number(stop) - Number(start)) / Number(step) >= MAX_GENERATED) {
    throw badRecord('$GENERATE is over the limit of 262,144 records in a zone');
  }
  // Data of several fields stands in one pair of quotes.
  const data = template.pop()!.replace(/^"(.*)"$/s, (_, inside: string) => inside.replaceAll('\\"', '"'));
  const text = [...template, data].join(' ');
  if (text.length > 1024) throw badRecord('the record after $GENERATE is over the limit of 1,024 characters');
  for (let counter = Number(start); counter <= Number(stop); counter += Number(step)) {
    const filled = text.replace(PLACEHOLDER, (match, offset = '0', width = '0', base = 'd') => {
      if (match[0] === '\\') return match;
      if (match === '$$') return '\\$';
      const value = counter + Number(offset);
      if (match === '${' || value < 0) throw badRecord(`${quoteToken(text)} has a bad offset, width or base in braces`);
      return formatCounter(value, Number(width), base);
    });
    yield { line, indented: false, tokens: new EntryReader(filled).next()!.tokens };
  }
}

/** Base `n` gives the reversed nibbles of ip6.arpa, and its width counts the dots. */
function formatCounter(value: number, width: number, base: string): string {
  const digits = value.toString(base === 'd' ? 10 : base === 'o' ? 8 : 16);
  let text = digits.padStart(width, '0');
  if (base === 'n' || base === 'N') text = [...digits].reverse().join('.').padEnd(width, '.0');
  return base === 'X' || base === 'N' ? text.toUpperCase() : text;
}
