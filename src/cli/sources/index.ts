/** Turns `-r`, `--zone` and `--proof` into a resolver or a proof source. Each transport loads only when it is named. */
import { usageError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import type { Resolver } from '../../dns/resolver.js';
import { combineSources, savedProof, toProofSource } from '../../proof/prove.js';
import type { ProofSource } from '../../proof/source.js';
import { kindOf, loadSources } from '../../source/open.js';
import { combineResolvers } from '../../transport/fallback.js';
import { Input } from '../io/input.js';
import type { NetworkFlags, ProofFileFlags, TrustFlags } from '../shared/options.js';
import { readProof } from '../shared/trust.js';
import { networkOptions } from './dns.js';
import { fallBackNote, mayFallBack, rootOptions } from './root.js';

type Closable = { close(): Promise<void> };

/** One proof source for each `-r`, in order. */
export async function openEachSource(flags: NetworkFlags & TrustFlags): Promise<ProofSource[]> {
  return (await openAll(flags, !flags.zone && (await mayFallBack(flags)))).map(toProofSource);
}

/** The saved proof if `--proof` is given, and otherwise the named sources, tried in turn. */
export async function openSource(flags: NetworkFlags & TrustFlags & ProofFileFlags): Promise<ProofSource> {
  if (flags.proof !== undefined) return savedProof((await readProof(flags.proof)).proof);
  return combineSources(await openEachSource(flags));
}

/** For commands that send plain DNS queries, which a source of proofs cannot answer. */
export async function openPlainResolver(flags: NetworkFlags): Promise<Resolver> {
  const spec = flags.resolver?.find((one) => ['proofs', 'ln'].includes(kindOf(one)));
  if (spec) throw usageError('not-a-resolver', `${quote(spec)} serves proofs, and this command needs a DNS resolver`);
  return combineResolvers((await openAll(flags, false)) as Resolver[]);
}

/** Runs `use`, then closes what was opened. */
export async function using<T extends Closable, R>(opening: Promise<T>, use: (opened: T) => Promise<R>): Promise<R> {
  const opened = await opening;
  try {
    return await use(opened);
  } finally {
    await opened.close();
  }
}

async function openAll(flags: NetworkFlags, isDefault: boolean): Promise<(Resolver | ProofSource)[]> {
  if (flags.zone && flags.resolver)
    throw usageError('bad-usage', '--zone answers with no network, so it cannot go with -r');
  const specs = flags.resolver ?? ['system'];
  const kinds = specs.map(kindOf);
  if (flags.via !== undefined && !kinds.includes('ln')) {
    throw usageError('bad-usage', '--via names a relay for an ln: resolver, and no -r is one');
  }
  if (flags.zone) {
    const { loadZoneResolver } = await import('../../source/zones.js');
    return [await loadZoneResolver(flags.zone, { openStream: (path) => new Input(path) })];
  }
  if (isDefault) return loadSources(undefined, { ...(await rootOptions(flags)), onFallBack: await fallBackNote() });
  const network = await (kinds.includes('root') ? rootOptions : networkOptions)(flags);
  const xmpp = specs.filter((spec) => kindOf(spec) === 'xmpp');
  const login = xmpp.length > 0 && (await (await import('./xmpp.js')).readLogin(flags, xmpp));
  return loadSources(specs, { ...network, ...login, via: flags.via });
}
