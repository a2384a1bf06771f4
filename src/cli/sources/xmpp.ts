import { usageError } from '../../base/errors.js';
import type { Resolver } from '../../dns/resolver.js';
import { createDoxResolver, type DoxResolver } from '../../protocols/dox/resolver.js';
import { parseAccountJid, type XmppOptions } from '../../protocols/dox/xmpp/account.js';
import { parseEndpoint } from '../../protocols/dox/xmpp/endpoints.js';
import { bareJid, formatJid, parseJid } from '../../protocols/dox/xmpp/jid.js';
import { isPlainDns, loadSources } from '../../source/open.js';
import { combineResolvers } from '../../transport/fallback.js';
import { readPassword } from '../io/password.js';
import type { NetworkFlags } from '../shared/options.js';
import { rootOptions } from './root.js';

/** A resource can be bound only once, so any further connection lets the server pick its own. */
let isResourceTaken = false;

/** The account that the flags name. `peers` are checked first, as is all else, before anyone types a password. */
export async function readLogin(flags: NetworkFlags, peers: readonly string[]): Promise<XmppOptions> {
  for (const peer of peers) parseJid(peer);
  if (flags.jid === undefined) {
    throw usageError('missing-option', 'XMPP needs an account to log in with: give --jid JID, or DNSPROOF_XMPP_JID');
  }
  const jid = parseAccountJid(flags.jid);
  if (flags.server !== undefined) parseEndpoint(flags.server);
  // No resolver connects before its first query, so these need no closing.
  await loadSources(dnsSpecs(flags), await rootOptions(flags));
  const password = await readPassword(formatJid(bareJid(jid)), flags.passwordFile);
  const address = formatJid(isResourceTaken ? bareJid(jid) : jid);
  isResourceTaken = true;
  return { jid: address, password, server: flags.server };
}

/** The account that the flags name, for a server's connection. The caller closes its `srvResolver`. */
export async function readAccount(flags: NetworkFlags): Promise<XmppOptions> {
  const network = await rootOptions(flags);
  const resolvers = (await loadSources(dnsSpecs(flags), network)) as Resolver[];
  const srvResolver = resolvers.length > 0 ? combineResolvers(resolvers) : undefined;
  return { ...network, ...(await readLogin(flags, [])), srvResolver };
}

/** `to` is a JID, with or without `xmpp:`. */
export async function openXmppResolver(to: string, flags: NetworkFlags): Promise<DoxResolver> {
  parseJid(to);
  const account = await readAccount(flags);
  const resolver = createDoxResolver(to, account);
  return { ...resolver, close: async () => void (await Promise.all([resolver.close(), account.srvResolver?.close()])) };
}

/** The DNS resolvers among `-r`, which find the account's server unless `--server` names it. */
function dnsSpecs({ server, resolver = [] }: NetworkFlags): string[] {
  return server === undefined ? resolver.filter(isPlainDns) : [];
}
