/** Turns the names of sources, as `-r` takes them, into resolvers and proof sources. */
import { disposable } from '../base/dispose.js';
import { usageError } from '../base/errors.js';
import type { Resolver } from '../dns/resolver.js';
import type { ProofSource } from '../proof/source.js';
import type { createDoxResolver } from '../protocols/dox/index.js';
import type { createOnionSource } from '../protocols/onion/index.js';
import { combineResolvers } from '../transport/fallback.js';
import type { NetworkOptions } from '../transport/options.js';
import type { createProofClient, createRemoteResolver } from '../transport/remote.js';
import type { RootHints } from '../transport/root/hints.js';
import type { createDefaultSource, createRootResolver } from '../transport/root/index.js';
import type { createSystemResolver } from '../transport/system.js';

/** How to reach the sources. Each kind of source takes the options that apply to it. */
export interface SourceOptions extends NetworkOptions {
  /** For `xmpp:`, the account to log in with: `user@domain`, or `user@domain/resource`. */
  readonly jid?: string | undefined;
  readonly password?: string | undefined;
  /** For `xmpp:`, the account's server as `host:port`. By default, the list's DNS resolvers or the system's find it. */
  readonly server?: string | undefined;
  /** For `ln:`, `NODEID@HOST:PORT` of a relay that has the resolver as a peer. */
  readonly via?: string | undefined;
  /** For the walk from the root, what `parseRootHints` returns, in place of the built-in root servers. */
  readonly hints?: RootHints | undefined;
  /** For the walk from the root, the port of every name server. The default is 53. */
  readonly port?: number | undefined;
  /** For the default source, called each time that it turns from the system's resolvers to the walk, with the cause. */
  readonly onFallBack?: ((why: string) => void) | undefined;
}

/** The functions that make each kind of source. They are passed in so that a command can load only those that it uses. */
export interface Factories {
  readonly createRemoteResolver: typeof createRemoteResolver;
  readonly createProofClient: typeof createProofClient;
  readonly createSystemResolver: typeof createSystemResolver;
  readonly createRootResolver: typeof createRootResolver;
  readonly createDefaultSource: typeof createDefaultSource;
  readonly createDoxResolver: typeof createDoxResolver;
  readonly createOnionSource: typeof createOnionSource;
}

const MODULES = {
  remote: () => import('../transport/remote.js'),
  proofs: () => import('../transport/remote.js'),
  system: () => import('../transport/system.js'),
  root: () => import('../transport/root/index.js'),
  xmpp: () => import('../protocols/dox/index.js'),
  ln: () => import('../protocols/onion/index.js'),
};

export function kindOf(spec: string): keyof typeof MODULES {
  const [word] = /^(xmpp|ln)(?=:)|^proofs(?=\+)|^(system|root)$/.exec(spec.trim().toLowerCase()) ?? ['remote'];
  return word as keyof typeof MODULES;
}

/** Whether a source is plain DNS, which can be used to find an XMPP server. */
export function isPlainDns(spec: string): boolean {
  return ['remote', 'system', 'root'].includes(kindOf(spec));
}

/**
 * Whether the default source may fall back to the walk from the root. It may not where the walk would bypass a proxy.
 */
export function mayWalk({ proxy, httpProxies }: NetworkOptions): boolean {
  return proxy === undefined && httpProxies === undefined;
}

/**
 * Does what `openSources` does, but imports only the code that these sources need, so that a command starts quickly.
 */
export async function loadSources(
  specs: readonly string[] | undefined,
  options: SourceOptions,
): Promise<(Resolver | ProofSource)[]> {
  const modules = await Promise.all((specs ?? ['system', 'root']).map((spec) => MODULES[kindOf(spec)]()));
  return openSources(specs, options, Object.assign({}, ...modules));
}

/** Makes one source for each name, or the default source. Nothing connects yet, so a failure leaves nothing open. */
export function openSources(
  specs: readonly string[] | undefined,
  options: SourceOptions,
  factories: Factories,
): (Resolver | ProofSource)[] {
  // Only an `ln:` source uses `via`. Ignoring the option would send the name directly, while the caller believes that
  // it goes through the relay.
  if (options.via !== undefined && !specs?.some((spec) => kindOf(spec) === 'ln')) {
    throw usageError('bad-argument', '`via` names a relay for an ln: source, and none is given');
  }
  if (!specs)
    return [mayWalk(options) ? factories.createDefaultSource(options) : factories.createSystemResolver(options)];
  let { jid } = options;

  function openXmpp(spec: string): Resolver {
    const { password } = options;
    if (jid === undefined || password === undefined) {
      throw usageError('missing-option', 'an xmpp: source needs an account to log in with: give `jid` and `password`');
    }
    const dns = options.server === undefined ? specs!.filter(isPlainDns) : [];
    const srvResolver = dns.length > 0 ? combineResolvers(dns.map(open) as Resolver[]) : undefined;
    const resolver = factories.createDoxResolver(spec, { ...options, jid, password, srvResolver });
    // An XMPP resource can be bound only once, so any further connection lets the server pick the resource.
    jid = jid.replace(/\/.*/s, '');
    return disposable({
      ...resolver,
      close: async () => void (await Promise.all([resolver.close(), srvResolver?.close()])),
    });
  }

  function open(spec: string): Resolver | ProofSource {
    switch (kindOf(spec)) {
      case 'xmpp':
        return openXmpp(spec.trim());
      case 'ln':
        return factories.createOnionSource(spec.trim(), options);
      case 'proofs':
        return factories.createProofClient(spec, options);
      case 'system':
        return factories.createSystemResolver(options);
      case 'root':
        return factories.createRootResolver(options);
      default:
        return factories.createRemoteResolver(spec, options);
    }
  }

  return specs.map(open);
}
