/** Reads the parameters of SVCB and HTTPS records (RFC 9460 section 2.1 and appendix A). */
import { compareBytes, concatBytes, fromBase64, fromLatin1 } from '../../base/bytes.js';
import { Writer } from '../../base/writer.js';
import { parseIpv4, parseIpv6 } from '../address.js';
import { quoteToken, unescapeString } from './strings.js';
import { SVC_KEYS, type SvcKey } from './svc-params.js';
import { badRecord, toNumber } from './tokens.js';

type ValueParser = (text: string) => Uint8Array | undefined;

const u16 = (value: number | undefined): Uint8Array | undefined =>
  value === undefined ? undefined : new Writer(2).u16(value).finish();

function listOf(item: ValueParser, order?: typeof compareBytes): ValueParser {
  return (text) => {
    const parts = text.match(/(?:[^,\\]|\\.)+/gs);
    const items = parts?.join(',') === text ? parts.map((part) => item(part.replace(/\\(.)/gs, '$1'))) : undefined;
    if (!items?.every((one) => one !== undefined)) return undefined;
    return concatBytes(order ? items.sort(order) : items);
  };
}

/** The keys from 9 on. They are read by name, but written as `key9` and so on, which older servers read too. */
const NEWER_KEYS = ['tls-supported-groups', 'docpath', 'pvd', 'oots'] as const;
const KEY_NAMES: readonly string[] = [...SVC_KEYS, ...NEWER_KEYS];

const withLength: ValueParser = (text) =>
  text.length < 256 ? Uint8Array.of(text.length, ...fromLatin1(text)) : undefined;

/** One item of `oots` is a DNS transport and the percentage of queries that it should get, as in `dot:10`. */
function transportWeight(text: string): Uint8Array | undefined {
  const [, transport = '', digits = ''] = /^([^:]+):(\d+)$/.exec(text) ?? [];
  const [name, weight] = [withLength(transport), toNumber(digits, 100)];
  return transport && name && weight !== undefined ? Uint8Array.of(...name, weight) : undefined;
}

const VALUES = new Map<string, ValueParser>(
  Object.entries({
    mandatory: listOf((text) => u16(findKey(text)), compareBytes),
    alpn: listOf(withLength),
    port: (text) => u16(toNumber(text, 0xffff)),
    ipv4hint: listOf(parseIpv4),
    ech: fromBase64,
    ipv6hint: listOf(parseIpv6),
    'tls-supported-groups': listOf((text) => u16(toNumber(text, 0xffff))),
    // RFC 9953 lists the segments of a path, and the root path has none.
    docpath: (text) => (text === '' ? new Uint8Array() : listOf(withLength)(text)),
    oots: listOf(transportWeight),
  } satisfies Partial<Record<SvcKey | (typeof NEWER_KEYS)[number], ValueParser>>),
);

function findKey(name: string): number | undefined {
  const known = KEY_NAMES.indexOf(name);
  if (known >= 0) return known;
  return name.startsWith('key') ? toNumber(name.slice(3), 0xffff) : undefined;
}

export function parseSvcParams(tokens: readonly string[], writer: Writer): void {
  const values = new Map<number, Uint8Array>();
  for (const token of tokens) {
    const [written = ''] = token.split('=', 1);
    // ldns still writes the name from the drafts.
    const name = written === 'echconfig' ? 'ech' : written;
    const key = findKey(name);
    // The `key123` form takes wire bytes, even where the key has a name too.
    const value = (VALUES.get(name) ?? fromLatin1)(unescapeString(token.slice(written.length + 1)));
    if (key === undefined || !value || value.length > 0xffff || values.has(key)) {
      throw badRecord(`the service parameter ${quoteToken(token)} is unknown, malformed or repeated`);
    }
    values.set(key, value);
  }
  for (const [key, value] of [...values].sort(([a], [b]) => a - b)) writer.u16(key).u16(value.length).bytes(value);
}
