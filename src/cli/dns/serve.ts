import { usageError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { isLoopback } from '../../resolver/clients.js';
import type { Source } from '../../resolver/loops.js';
import { startDnsServer } from '../../resolver/server.js';
import { listenAddress } from '../../server/listen.js';
import { checkAddresses, PROVIDER_ADDRESSES } from '../../transport/dial.js';
import { warn } from '../io/output.js';
import { serveFromSource } from '../shared/reloading.js';
import type { Invocation } from '../shared/spec.js';
import { openEachSource } from '../sources/index.js';
import { mayFallBack } from '../sources/root.js';
import type { SERVE_DNS } from './commands.js';

interface Sources {
  readonly main: readonly Source[];
  readonly forward: Readonly<Record<string, readonly Source[]>>;
  close(): Promise<void>;
}

export async function run({ options: given }: Invocation<typeof SERVE_DNS>): Promise<number> {
  const addresses = { ...PROVIDER_ADDRESSES, ...readPairs('host-address', 'HOST=ADDRESS', given.hostAddress) };
  for (const [name, list] of Object.entries(addresses)) checkAddresses(name, list);
  const flags = { ...given, addresses };
  const forwarded = readPairs('forward', 'SUFFIX=SOURCE', flags.forward);
  const allow = flags.allow?.flatMap((list) => list.split(','));
  const insecure = flags.insecure?.flatMap((list) => list.split(','));
  const { host } = listenAddress({ listen: flags.listen });
  if (!allow && !isLoopback(host) && host !== 'localhost')
    warn({}, 'with no --allow, only loopback is answered; name the networks to serve');

  async function open(): Promise<Sources> {
    // The default source is opened in its parts, so that the walk takes over from a system resolver that is this server.
    const isDefault = !flags.zone && (await mayFallBack(flags));
    const main = await openEachSource(isDefault ? { ...flags, resolver: ['system', 'root'] } : flags);
    const forward: Record<string, Source[]> = {};
    for (const [suffix, resolver] of Object.entries(forwarded))
      forward[suffix] = await openEachSource({ ...flags, zone: undefined, via: undefined, resolver });
    const all = [main, ...Object.values(forward)].flat();
    return { main, forward, close: async () => void (await Promise.all(all.map((source) => source.close()))) };
  }

  return serveFromSource(flags, open, async ({ main, forward }, options) => {
    const server = await startDnsServer(main, { ...options, forward, allow, insecure });
    return { ...server, reload: (fresh, trust) => server.reload(fresh.main, { ...trust, forward: fresh.forward }) };
  });
}

/** Reads a repeated `KEY=VALUE` flag. A key that is given twice has both values, in order. */
function readPairs(flag: string, form: string, texts: readonly string[] = []): Record<string, string[]> {
  const pairs = new Map<string, string[]>();
  for (const text of texts) {
    const [, key, value] = /^([^=]+)=(.+)$/.exec(text.trim()) ?? [];
    if (!key || !value) throw usageError('bad-usage', `--${flag} takes ${form}, not ${quote(text)}`);
    pairs.set(key.toLowerCase(), [...(pairs.get(key.toLowerCase()) ?? []), value]);
  }
  return Object.fromEntries(pairs);
}
