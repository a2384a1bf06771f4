/** The resolver's end of XEP-0418. */

import { setTimeout as sleep } from 'node:timers/promises';
import { abortableOpen, onAbort } from '../../base/abortable.js';
import type { WithDispose } from '../../base/dispose.js';
import { usageError } from '../../base/errors.js';
import { finishImports } from '../../base/lazy.js';
import type { Resolver } from '../../dns/resolver.js';
import { toProofSource } from '../../proof/prove.js';
import type { ProofSource } from '../../proof/source.js';
import { createValidatingResolver } from '../../proof/validating/resolver.js';
import { Gate } from '../../server/gate.js';
import { CLOSING_GRACE } from '../../server/listen.js';
import { limitsOf, type ReloadableServer, type ServerOptions, type ServerTrust } from '../../server/options.js';
import { RateLimiter } from '../../server/rate.js';
import { resolverPresence } from './discovery.js';
import { createResponder } from './responder.js';
import { toAccount, type XmppOptions } from './xmpp/account.js';
import { bareJid, coversJid, formatJid, type Jid, parseJid } from './xmpp/jid.js';
import { isHeld, keepOnline } from './xmpp/keep-online.js';
import { logIn } from './xmpp/login.js';
import { Outbox } from './xmpp/outbox.js';
import type { Session } from './xmpp/session.js';

/**
 * The account that a DoX resolver logs in with, whom it serves, and its limits. It pings its server every
 * `idleTimeout` milliseconds. `anchors` and `at` matter only where its upstream is a proof source.
 *
 * @example
 * const options = { jid: 'dns@example.org/dox', password, allow: ['alice@example.net'], rate: 20 };
 */
export interface DoxServerOptions
  extends XmppOptions,
    Pick<ServerOptions, 'log' | 'rate' | 'concurrency' | 'idleTimeout' | 'signal'>,
    ServerTrust {
  /** Domains, bare JIDs and full JIDs, or `*` for everyone. The default is the account itself, and no other. */
  readonly allow?: readonly string[] | undefined;
}

/** Clients need the full JID, so it must not be left for the server to make up. */
const DEFAULT_RESOURCE = 'dox';

/**
 * Logs in, and answers DoX queries from `upstream`, which it leaves open. It rejects if that first login fails.
 * After that it reconnects by itself, and `ended` rejects only if the password is refused or another login keeps
 * taking its JID. `address` is the full JID to give to clients.
 *
 * @example
 * const server = await startDoxServer(createResolver('127.0.0.1'), { jid: 'dns@example.org', password, allow });
 * console.log(server.address); // dns@example.org/dox
 * await server.close();
 */
export function startDoxServer(
  upstream: Resolver | ProofSource,
  options: DoxServerOptions,
): Promise<WithDispose<ReloadableServer<Resolver | ProofSource>>> {
  return abortableOpen(options?.signal, () => start(upstream, options));
}

async function start(
  upstream: Resolver | ProofSource,
  options: DoxServerOptions,
): Promise<ReloadableServer<Resolver | ProofSource>> {
  const resolver = toResolver(upstream, options);
  await finishImports();
  const given = toAccount(options);
  const account = { ...given, jid: { ...given.jid, resource: given.jid.resource || DEFAULT_RESOURCE } };
  const { allow = [formatJid(bareJid(account.jid))], log = () => {} } = options;
  const { rate, concurrency, idleTimeout } = limitsOf(options);
  const gate = new Gate(concurrency, { rate });
  const outbox = new Outbox(account.network.timeout, (client, cause) =>
    log(`${client} lost a reply, since the XMPP server reads too slowly: ${cause}`),
  );
  const service = {
    upstream: resolver,
    isAllowed: parseAllowList(allow),
    limiter: new RateLimiter(rate),
    gate,
    outbox,
    log,
  };
  const closing = new AbortController();
  const { signal } = closing;
  let current: Session;
  let trust: ServerTrust = options;

  async function goOnline(): Promise<Session> {
    current = await logIn(account, signal, createResponder(service));
    if (signal.aborted) await current.close();
    current.stream.send(resolverPresence());
    outbox.attach(current);
    log(`online as ${formatJid(current.jid)}, serving ${allow.join(', ') || 'nobody'}`);
    return current;
  }

  const isTaken = (): Promise<boolean> => isHeld(current.jid, account, signal);
  const stopListening = onAbort(options.signal, () => closing.abort());
  const ended = keepOnline(await goOnline().finally(stopListening), { logIn: goOnline, isTaken, signal, log });
  const pinging = setInterval(() => outbox.probe(), idleTimeout);
  // A caller need not watch it.
  ended.catch(() => clearInterval(pinging));
  return {
    get address() {
      return formatJid(current.jid);
    },
    ended,
    reload(fresh, settings) {
      service.upstream = toResolver(fresh, { ...trust, ...settings });
      trust = { ...trust, ...settings };
    },
    settled: () => gate.settled(),
    async close() {
      closing.abort();
      clearInterval(pinging);
      const deadline = performance.now() + CLOSING_GRACE;
      await Promise.race([gate.settled(), sleep(CLOSING_GRACE, undefined, { ref: false })]);
      while (outbox.isBusy && performance.now() < deadline) await sleep(10);
      await current.close();
    },
  };
}

/** A resolver's replies are passed on as they are. A proof source has none, so they are made from its proofs. */
function toResolver(upstream: Resolver | ProofSource, trust: ServerTrust): Resolver {
  if (typeof (upstream as Resolver)?.query === 'function') return upstream as Resolver;
  return createValidatingResolver(toProofSource(upstream), { anchors: trust?.anchors, at: trust?.at });
}

function parseAllowList(entries: readonly string[]): (jid: Jid) => boolean {
  if (!Array.isArray(entries)) throw usageError('bad-argument', '`allow` must be an array of JIDs and domains');
  const patterns = entries.filter((entry) => entry !== '*').map((entry) => parseJid(entry));
  const starred = patterns.find(({ local, resource }) => local === '*' || resource === '*');
  if (starred) throw usageError('bad-jid', 'a JID holds no wildcard; a domain covers its accounts, and * everyone');
  return (jid) => entries.includes('*') || patterns.some((pattern) => coversJid(pattern, jid));
}
