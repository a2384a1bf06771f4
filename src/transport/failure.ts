import type { ErrorCode } from '../base/codes.js';
import { DnsproofError, messageOf, networkError, shortageOf } from '../base/errors.js';
import { printable } from '../base/text.js';

/** Patterns of the codes that the system, OpenSSL and undici give, each with our code and words for it. */
const CAUSES: readonly (readonly [RegExp, ErrorCode, string])[] = [
  [/^ECONNREFUSED$/, 'connection-refused', 'refused the connection'],
  [/^(ENOTFOUND|EAI_)/, 'host-not-found', 'has no address that this system can find'],
  [/UNREACH$|^E(NETDOWN|HOSTDOWN|ADDRNOTAVAIL|AFNOSUPPORT)$/, 'unreachable', 'cannot be reached from here'],
  [/^ETIMEDOUT$|_TIMEOUT$/, 'timeout', 'did not answer in time'],
  [
    /^(ECONNRESET|EPIPE|UND_ERR_(SOCKET|CLOSED|DESTROYED|RES_CONTENT_LENGTH_MISMATCH))$/,
    'connection-closed',
    'closed the connection',
  ],
  [/^UND_ERR_INFO$|^ERR_HTTP2_(STREAM|SESSION|GOAWAY|INVALID_SESSION)/, 'connection-closed', 'broke off the request'],
  [/CERT|^UNABLE_TO_|^INVALID_(CA|PURPOSE)$/, 'tls-certificate', 'has a TLS certificate that is not trusted'],
  [/^ERR_(SSL|TLS)_|^EPROTO$/, 'tls-failed', 'did not complete a TLS handshake'],
];

/** Turns whatever a socket or an HTTP library threw into a `network` error about `peer`. */
export function networkFailure(peer: string, error: unknown): DnsproofError {
  if (error instanceof DnsproofError) return error;
  const shortage = shortageOf(error);
  if (shortage)
    return networkError('local-shortage', `this machine has run out of ${shortage}, so it could not ask ${peer}`, {
      cause: error,
    });
  const { code: own, cause, reason } = Object(error) as { code?: unknown; cause?: { code?: unknown }; reason?: string };
  const system = String(cause?.code ?? own);
  const [, code = 'network-failure', words = 'failed'] = CAUSES.find(([pattern]) => pattern.test(system)) ?? [];
  const detail = /^(tls|network)-/.test(code) ? `: ${printable(reason ?? messageOf(error))}` : '';
  return networkError(code, `${peer} ${words}${detail}`, { cause: error });
}

export function timedOut(peer: string, timeout: number): DnsproofError {
  return networkError('timeout', `${peer} did not answer within ${timeout / 1000} s`);
}

/** For work that was under way, or asked for, when its owner was closed. */
export function cancelled(peer: string): DnsproofError {
  return networkError('cancelled', `the request to ${peer} was cancelled`);
}
