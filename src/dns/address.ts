import { toHex } from '../base/bytes.js';
import { parseName } from './idna.js';
import type { Name } from './name.js';
import { TYPE } from './types.js';

export function formatIpv4(bytes: Uint8Array): string {
  return bytes.join('.');
}

/** RFC 5952: lower case, with the longest run of zero groups left out. */
export function formatIpv6(bytes: Uint8Array): string {
  const groups = Array.from({ length: 8 }, (_, i) => ((bytes[2 * i]! << 8) | bytes[2 * i + 1]!).toString(16));
  const text = groups.join(':');
  if (text.startsWith('0:0:0:0:0:ffff:')) return `::ffff:${formatIpv4(bytes.subarray(12))}`;
  const [longest] = [...text.matchAll(/\b0(?::0)+\b/g)].sort((a, b) => b[0].length - a[0].length);
  if (!longest) return text;
  return `${text.slice(0, Math.max(longest.index - 1, 0))}::${text.slice(longest.index + longest[0].length + 1)}`;
}

export function parseIpv4(text: string): Uint8Array | undefined {
  const parts = text.split('.');
  const valid = parts.length === 4 && parts.every((part) => /^(0|[1-9]\d{0,2})$/.test(part) && Number(part) < 256);
  return valid ? new Uint8Array(parts.map(Number)) : undefined;
}

export function parseIpv6(text: string): Uint8Array | undefined {
  const lastColon = text.lastIndexOf(':');
  const ipv4 = parseIpv4(text.slice(lastColon + 1));
  const halves = (ipv4 ? `${text.slice(0, lastColon)}:0:0` : text).split('::');
  const [head = [], tail = []] = halves.map((half) => (half ? half.split(':') : []));
  const omitted = 8 - head.length - tail.length;
  if (halves.length > 2 || (halves.length === 2 ? omitted < 1 : omitted !== 0)) return undefined;
  const groups = [...head, ...Array<string>(omitted).fill('0'), ...tail];
  if (!groups.every((group) => /^[0-9a-f]{1,4}$/i.test(group))) return undefined;
  const bytes = new Uint8Array(groups.map((group) => Number.parseInt(group, 16)).flatMap((word) => [word >> 8, word]));
  if (ipv4) bytes.set(ipv4, 12);
  return bytes;
}

/** The name that holds an IP address's PTR records (RFC 1035 section 3.5, RFC 3596 section 2.5), if it is one. */
export function reverseName(address: string): string | undefined {
  const text = address.trim();
  const ipv4 = parseIpv4(text);
  if (ipv4) return `${ipv4.reverse().join('.')}.in-addr.arpa.`;
  const ipv6 = parseIpv6(text.replace(/^\[(.*)\]$/, '$1'));
  return ipv6 && `${[...toHex(ipv6)].reverse().join('.')}.ip6.arpa.`;
}

/** Reads the name of a question. An IP address with PTR means its reverse name. */
export function parseOwner(text: string, type: number): Name {
  return parseName((type === TYPE.PTR && typeof text === 'string' && reverseName(text)) || text);
}
