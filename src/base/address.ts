import { usageError } from './errors.js';
import { quote } from './text.js';

export interface HostPort {
  /** A name or an IP address, with no brackets. */
  readonly host: string;
  readonly port: number;
}

const OCTET = '(?:25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)';
const IPV4 = /* @__PURE__ */ new RegExp(`^(?:${OCTET}\\.){3}${OCTET}$`);

function isIpv6(text: string): boolean {
  const [, address] = /^([\da-f:.]+)(?:%[\w.-]+)?$/i.exec(text) ?? [];
  return address !== undefined && parseUrl(`http://[${address}]`) !== undefined;
}

export function isHostName(text: string): boolean {
  // A last label of digits is a mistyped address, which the system would read in its own way: 1.1 as 1.0.0.1.
  return text.length <= 254 && /^[\w-]+(?:\.[\w-]+)*\.?$/.test(text) && !/(?:^|\.)(?:\d+|0x[\da-f]*)\.?$/i.test(text);
}

/** Whether a host is `localhost` or a name below it. All of those are loopback (RFC 6761 section 6.3). */
export function isLocalhost(host: string): boolean {
  return /(?:^|\.)localhost\.?$/i.test(host);
}

/** Reads `host:port` or `[::1]:port`. With a default port, it also reads `host`, `[::1]` and `::1`. */
export function parseHostPort(text: string, defaultPort?: number): HostPort {
  const trimmed = text.trim();
  const [, bracketed, plain = '', digits] = isIpv6(trimmed)
    ? ['', trimmed]
    : (/^(?:\[(.*)\]|([^:]*))(?::(\d+))?$/.exec(trimmed) ?? []);
  const port = digits === undefined ? defaultPort : Number(digits);
  const isHost = bracketed === undefined ? IPV4.test(plain) || isHostName(plain) : isIpv6(bracketed);
  if (isHost && port !== undefined && port <= 0xffff) return { host: bracketed ?? plain, port };
  const cause = !isHost ? '' : port === undefined ? ': it has no port' : ': its port is over 65535';
  throw usageError('bad-address', `${quote(text)} is not an address${cause}; write HOST:PORT or [IPV6]:PORT`);
}

/** `host:port`, with an IPv6 address in brackets. */
export function formatHostPort({ host, port }: HostPort): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Use this, not `URL.canParse`: once that is optimised, Node 20 misreads characters from U+0080 to U+00FF. */
export function parseUrl(text: string, base?: URL): URL | undefined {
  try {
    return new URL(text, base);
  } catch {
    return undefined;
  }
}
