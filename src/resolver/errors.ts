/** Errors in the form, and with the codes, that node:dns gives them. */
import { inspect } from 'node:util';
import { DnsproofError } from '../base/errors.js';
import { RCODE } from '../dns/message.js';
import { rcodeOf } from '../proof/build/reply.js';
import type { Reason } from '../proof/verdict.js';

/** An error as node:dns throws it. `cause` is the source's own error, if it failed. */
export interface ResolveError extends NodeJS.ErrnoException {
  readonly hostname?: string;
  /** For ESERVFAIL: why the answer is bogus, or why it is unsigned and so refused. */
  readonly reason?: Reason;
}

/** What Node's errors say of the call that failed. */
export interface Call {
  readonly syscall: string;
  readonly hostname: string;
}

/** Node's codes for the errors of a source, and for the rcodes with which one fails. Any other is ESERVFAIL. */
const ERROR_CODES: Readonly<Record<string, string>> = {
  timeout: 'ETIMEOUT',
  'connection-refused': 'ECONNREFUSED',
  unreachable: 'ECONNREFUSED',
  'no-system-resolver': 'ECONNREFUSED',
  'bad-reply': 'EBADRESP',
  cancelled: 'ECANCELLED',
  [RCODE.FORMERR]: 'EFORMERR',
  [RCODE.NOTIMP]: 'ENOTIMP',
  [RCODE.REFUSED]: 'EREFUSED',
};

/** The error that Node throws at once for an argument. */
export function badArgument(name: string, value: unknown): TypeError {
  const code = typeof value === 'string' ? 'ERR_INVALID_ARG_VALUE' : 'ERR_INVALID_ARG_TYPE';
  return Object.assign(new TypeError(`The argument '${name}' is invalid. Received ${inspect(value)}`), { code });
}

export function syscallOf(rrtype: string): string {
  return `query${rrtype[0]}${rrtype.slice(1).toLowerCase()}`;
}

export function resolveError({ syscall, hostname }: Call, code: string, why?: string, more: object = {}): ResolveError {
  const message = `${syscall} ${code}${hostname && ` ${hostname}`}${why ? `: ${why}` : ''}`;
  return Object.assign(new Error(message), { errno: undefined, code, syscall }, hostname && { hostname }, more);
}

export function toResolveError(call: Call, error: unknown): unknown {
  if (!(error instanceof DnsproofError)) return error;
  const code = error.kind === 'input' ? 'EBADRESP' : ERROR_CODES[rcodeOf(error) ?? error.code];
  return resolveError(call, code ?? 'ESERVFAIL', error.message, { cause: error });
}
