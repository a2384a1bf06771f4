/** The parameters of SVCB and HTTPS records as text (RFC 9460 section 2.1 and appendix A). */
import { concatBytes, fromBase64, fromLatin1, toBase64, toLatin1 } from '../../base/bytes.js';
import { inputError } from '../../base/errors.js';
import { Reader } from '../../base/reader.js';
import { quote } from '../../base/text.js';
import { Writer } from '../../base/writer.js';
import { formatIpv4, formatIpv6, parseIpv4, parseIpv6 } from '../address.js';
import { formatString, unescapeString } from './strings.js';

interface ValueCodec {
  format(reader: Reader): string;
  parse(text: string): Uint8Array | undefined;
}

const u16 = (value: number | undefined): Uint8Array | undefined =>
  value !== undefined && value <= 0xffff ? new Writer(2).u16(value).finish() : undefined;

/** A comma-separated list of values. */
function listOf(item: ValueCodec, order?: (a: Uint8Array, b: Uint8Array) => number): ValueCodec {
  return {
    format(reader) {
      const items: string[] = [];
      while (reader.remaining > 0) items.push(item.format(reader).replace(/[,\\]/g, '\\$&'));
      return items.join(',');
    },
    parse(text) {
      const items = (text.match(/(?:[^,\\]|\\.)+/gs) ?? []).map((one) => item.parse(one.replace(/\\(.)/gs, '$1')));
      if (items.length === 0 || !items.every((one) => one !== undefined)) return undefined;
      return concatBytes(order ? items.sort(order) : items);
    },
  };
}

const RAW: ValueCodec = { format: (reader) => toLatin1(reader.rest()), parse: fromLatin1 };

/** By key number. */
const PARAMETERS: readonly (readonly [string, ValueCodec])[] = [
  [
    'mandatory',
    listOf(
      { format: (reader) => keyName(reader.u16()), parse: (text) => u16(findKey(text)) },
      (a, b) => a[0]! - b[0]! || a[1]! - b[1]!,
    ),
  ],
  [
    'alpn',
    listOf({
      format: (reader) => toLatin1(reader.take(reader.u8())),
      parse: (text) => (text.length < 256 ? Uint8Array.of(text.length, ...fromLatin1(text)) : undefined),
    }),
  ],
  ['no-default-alpn', RAW],
  [
    'port',
    { format: (reader) => String(reader.u16()), parse: (text) => u16(/^\d+$/.test(text) ? Number(text) : undefined) },
  ],
  ['ipv4hint', listOf({ format: (reader) => formatIpv4(reader.take(4)), parse: parseIpv4 })],
  ['ech', { format: (reader) => toBase64(reader.rest()), parse: fromBase64 }],
  ['ipv6hint', listOf({ format: (reader) => formatIpv6(reader.take(16)), parse: parseIpv6 })],
  ['dohpath', RAW],
  ['ohttp', RAW],
];

function keyName(key: number): string {
  return PARAMETERS[key]?.[0] ?? `key${key}`;
}

function findKey(name: string): number | undefined {
  const key = /^key\d{1,5}$/.test(name) ? Number(name.slice(3)) : PARAMETERS.findIndex(([known]) => known === name);
  return key >= 0 && key <= 0xffff ? key : undefined;
}

/** Undefined where the parameters are out of order or malformed, so that text could not give them back. */
export function formatSvcParams(reader: Reader): string | undefined {
  const parts: string[] = [];
  for (let previous = -1; reader.remaining > 0; ) {
    const key = reader.u16();
    const value = reader.take(reader.u16());
    const codec = PARAMETERS[key]?.[1] ?? RAW;
    const text = codec.format(new Reader(value, 'a service parameter'));
    const again = codec.parse(text);
    if (key <= previous || !again || toLatin1(again) !== toLatin1(value)) return undefined;
    const shown = key !== 1 && /^[\w.,:+/=-]+$/.test(text) ? text : formatString(fromLatin1(text));
    parts.push(text ? `${keyName(key)}=${shown}` : keyName(key));
    previous = key;
  }
  return parts.join(' ');
}

export function parseSvcParams(tokens: readonly string[], writer: Writer): void {
  const values = new Map<number, Uint8Array>();
  for (const token of tokens) {
    const [name = ''] = token.split('=', 1);
    const key = findKey(name);
    // The `key123` form takes wire bytes, even where the key has a name too.
    const codec = (key !== undefined && !name.startsWith('key') && PARAMETERS[key]?.[1]) || RAW;
    const value = codec.parse(unescapeString(token.slice(name.length + 1)));
    if (key === undefined || !value || values.has(key)) {
      throw inputError('bad-record', `the service parameter ${quote(token)} is unknown, malformed or repeated`);
    }
    values.set(key, value);
  }
  for (const [key, value] of [...values].sort(([a], [b]) => a - b)) writer.u16(key).u16(value.length).bytes(value);
}
