import { usageError } from '../../../base/errors.js';
import { quote } from '../../../base/text.js';
import type { Resolver } from '../../../dns/resolver.js';
import { type NetworkOptions, timeoutOf } from '../../../transport/options.js';
import { parseProxy } from '../../../transport/proxy.js';
import { type Endpoint, parseEndpoint } from './endpoints.js';
import { type Jid, parseJid } from './jid.js';

/**
 * The XMPP account to log in with, and how to reach its server.
 *
 * @example
 * const account = { jid: 'alice@example.org', password, server: 'tls://xmpp.example.org:443' };
 */
export interface XmppOptions extends NetworkOptions {
  /** `user@domain`, or `user@domain/resource`. The server's certificate must be for `domain`. */
  readonly jid: string;
  readonly password: string;
  /** `host:port`, `starttls://host:port` or `tls://host:port`. The default is what the domain's SRV records name. */
  readonly server?: string | undefined;
  /**
   * Finds the server in DNS, and is left open. The default is the system's resolvers, or with `proxy`, no look-up
   * at all. One that is given with `proxy` must itself use the proxy.
   */
  readonly srvResolver?: Resolver | undefined;
}

/** `XmppOptions`, checked. */
export interface Account {
  readonly jid: Jid;
  readonly password: string;
  readonly server: Endpoint | undefined;
  readonly srvResolver: Resolver | undefined;
  readonly network: NetworkOptions & { readonly timeout: number };
}

export function parseAccountJid(text: string): Jid {
  const jid = parseJid(text);
  if (jid.local) return jid;
  throw usageError('bad-jid', `${quote(text)} is a domain, not an account; write user@domain`);
}

export function toAccount(options: XmppOptions): Account {
  const jid = parseAccountJid(options?.jid);
  const { password, server, srvResolver, ca, proxy, addresses } = options;
  if (typeof password !== 'string' || !/^[^\0]+$/.test(password)) {
    throw usageError('bad-password', 'the XMPP password must be text that is not empty and holds no NUL');
  }
  if (proxy !== undefined) parseProxy(proxy);
  const network = { timeout: timeoutOf(options), ca, proxy, addresses };
  return { jid, password, server: server === undefined ? undefined : parseEndpoint(server), srvResolver, network };
}
