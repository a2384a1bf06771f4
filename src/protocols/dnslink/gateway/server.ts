/**
 * The gateway server: its options and limits, how it routes a request, and how it reloads. It serves only names that it
 * has proven and blocks that it has verified.
 */

import type { IncomingMessage, ServerResponse } from 'node:http';
import { DnsproofError } from '../../../base/errors.js';
import { willImport } from '../../../base/lazy.js';
import type { Resolver } from '../../../dns/resolver.js';
import type { ProofSource } from '../../../proof/source.js';
import { Gate } from '../../../server/gate.js';
import { answerProbe, type HttpService, startHttpServer } from '../../../server/http.js';
import { limitsOf, type ReloadableServer, type ServerOptions, type ServerTrust } from '../../../server/options.js';
import { ProofStore } from '../../../server/store.js';
import type { NetworkOptions } from '../../../transport/options.js';
import { importIpns } from '../ipns.js';
import { domainPath } from '../path.js';
import { trustOf } from '../resolve.js';
import { BlockStore } from './block-store.js';
import type { Exchange } from './exchange.js';
import { NameCache, type ResolvedName, type UnresolvedName } from './names.js';
import { sendPage } from './pages.js';
import { COMMON_HEADERS, clientLeft, Reply, WorkLimiter } from './reply.js';
import { badRequest, type Format, type GatewayRequest, parseRequest, siteOf } from './request.js';
import { sendSitePage } from './site.js';
import { sendAsCodec, sendCar, sendIpnsRecord, sendNamedCar, sendRawBlock } from './verifiable.js';

/** The settings that `reload` can replace. A reload reads the CAR files again even if their paths stay the same. */
export interface GatewaySettings extends ServerTrust {
  /** The paths of CAR files. Content whose root they hold is served from them alone. */
  readonly cars?: readonly string[] | undefined;
  /** Signed IPNS records, by their keys. */
  readonly ipnsRecords?: Readonly<Record<string, Uint8Array>> | undefined;
}

/**
 * Where the content comes from, where to listen, the limits to keep, and whom to trust. Three defaults are higher than
 * other servers': `rate` is 500, `maxConnections` 4,096 and `cacheSize` 128 MiB.
 */
export interface GatewayOptions extends ServerOptions, NetworkOptions, GatewaySettings {
  /** The URL of a trustless gateway, such as Kubo's. */
  readonly upstream?: string | undefined;
  /** Also serves names that are proven to be unsigned, marked `X-Dnsproof-Status: insecure`. */
  readonly allowUnsigned?: boolean | undefined;
  /** Serves the DNSLink of the domain in the `Host` header as a site at that name. */
  readonly byHost?: boolean | undefined;
  /** The bytes of disk that blocks from the upstream may take, over all requests. The default is 4 GiB. */
  readonly spoolSize?: number | undefined;
  /** The folder for the temporary files that hold those blocks. The default is the system's temporary folder. */
  readonly temporaryFolder?: string | undefined;
}

/**
 * These defaults are high because one visitor may ask for a page's 1,000 files within a second or two, or open a
 * connection for each of hundreds of blocks.
 */
const DEFAULTS = { rate: 500, maxConnections: 4096, cacheSize: 128 << 20 } as const;
const DEFAULT_SPOOL_BYTES = 4 * 2 ** 30;
/** How long a request may wait for its client's rate limit, and then for a free slot, before it is refused. */
const MAX_WAIT_MS = { rate: 2000, slot: 20_000 } as const;

type Source = ProofSource | Resolver;
type Generation = Stores & { readonly store: ProofStore; readonly settings: GatewaySettings };

export async function serveGateway(
  firstSource: Source,
  options: GatewayOptions,
): Promise<ReloadableServer<Source, GatewaySettings>> {
  trustOf(options);
  willImport(importIpns);
  const limits = limitsOf(options, DEFAULTS);
  const { spoolSize = DEFAULT_SPOOL_BYTES, allowUnsigned, byHost } = options;
  const quota = { left: spoolSize };
  const gate = new Gate(limits.concurrency, { rate: limits.rate, maxWait: MAX_WAIT_MS.slot });
  const workLimiter = new WorkLimiter(limits.rate);

  async function load(source: Source, settings: GatewaySettings): Promise<Generation> {
    const trust = trustOf(settings);
    // Proofs and resolved names get a sixteenth of the cache each, and blocks get the rest.
    const cacheSize = limits.cacheSize / 16;
    const store = new ProofStore(source, trust, { ...limits, cacheSize });
    const blockStore = await BlockStore.open({ ...options, ...settings, spoolSize, quota, cacheSize: 14 * cacheSize });
    return {
      settings,
      store,
      blockStore,
      names: new NameCache(store, blockStore, { trust, allowUnsigned, cacheSize }),
      at: trust.at,
    };
  }

  let current = await load(firstSource, options);
  let retired: Promise<unknown> = Promise.resolve();

  async function route(incoming: IncomingMessage, response: ServerResponse, reply: Reply): Promise<void> {
    if (reply.signal.aborted) throw clientLeft();
    const stores = current;
    const { url = '' } = incoming;
    const site = byHost ? siteOf(incoming) : undefined;
    if (site !== undefined) {
      const resolving = stores.names.resolve(domainPath(site, []), reply);
      // `/health` and `/ready` belong to the gateway unless the host resolves to a site. Otherwise a DNS outage would
      // make `/health` fail too.
      if (!(await resolving.catch(() => undefined))?.root) await answerProbe(service, url, response);
      if (reply.hasStarted) return;
      const found = await resolving;
      // A host with no DNSLink is taken to be the gateway's own name, and is served in path mode below.
      if (found.root || !found.hasNoLink) return answer(parseRequest(incoming, site), reply, stores, found);
    }
    if (/^\/(favicon\.ico)?(\?|$)/.test(url))
      return reply.refuse(404, `${site ? `${site} has no DNSLink; ` : ''}ask for /DOMAIN or /DOMAIN/PATH`);
    return answer(parseRequest(incoming), reply, stores);
  }

  const service: HttpService = {
    handle(incoming, response, client) {
      const reply = new Reply(incoming, response, client, workLimiter);
      return gate.run(() => route(incoming, response, reply), client).catch((error) => answerError(reply, error));
    },
    ready: () => current.store.ready(),
    ownsHost: (incoming) => byHost === true && siteOf(incoming) !== undefined,
    headers: COMMON_HEADERS,
    maxWait: MAX_WAIT_MS.rate,
  };

  const server = await startHttpServer(service, { ...options, ...limits }).catch(async (error) => {
    await current.blockStore.close();
    throw error;
  });
  return {
    address: server.address,
    async reload(source, settings) {
      const fresh = await load(source, { ...current.settings, ...settings });
      const { store, blockStore } = current;
      current = fresh;
      retired = Promise.allSettled([retired, gate.settled(), store.settled()]).then(() => blockStore.close());
    },
    async settled() {
      await Promise.all([retired, gate.settled()]);
    },
    async close() {
      await server.close();
      await current.blockStore.close();
    },
  };
}

/** The HTTP statuses of the gateway's own errors. server/http.ts answers all other errors. */
const STATUSES: Readonly<Record<string, number>> = {
  'no-such-path': 404,
  'not-found': 404,
  'no-named-car': 406,
  'not-unixfs': 406,
  'not-cached': 412,
  'url-too-long': 414,
  'bad-redirects': 500,
  'spool-full': 503,
  'cannot-spool': 503,
};

/** What a client is told in place of a message that would reveal the upstream's address or a local path. */
const PUBLIC_MESSAGES: Readonly<Record<string, string>> = {
  'not-found': 'this gateway does not have the content',
  'cannot-spool': 'this gateway cannot write its temporary files just now',
};

interface Stores {
  readonly names: NameCache;
  readonly blockStore: BlockStore;
  readonly at: Date | undefined;
}

/** Answers a request in the first of its formats that the content allows. `known` spares resolving the name again. */
async function answer(
  request: GatewayRequest,
  reply: Reply,
  { names, blockStore, at }: Stores,
  known?: ResolvedName | UnresolvedName,
): Promise<void> {
  const { path, forms } = request;
  if (forms[0] === 'ipns-record' && path.kind === 'key' && path.segments.length === 0)
    return sendIpnsRecord({ request, reply, blockStore }, path.key, at);
  if (forms.length === 1 && forms[0] === 'ipns-record') throw badRequest('only /ipns/KEY has an IPNS record');

  const found = known ?? (await names.resolve(path, reply));
  reply.expires = found.expires;
  if (found.isUnsigned) reply.headers['x-dnsproof-status'] = 'insecure';
  if (!found.root) return reply.refuse(found.status, found.message, { 'cache-control': reply.cacheControl });
  for (const form of forms) {
    await sendAs(form, { request, reply, blockStore, root: found.root }, found);
    if (reply.hasStarted) return;
  }
  const isNamed = forms.includes('namedcar') && typeof found.chain === 'string';
  reply.refuse(406, isNamed ? found.chain : 'none of the types that were asked for can be served for this path');
}

/** Sends the content in one format, or sends nothing if the content cannot take that format. */
function sendAs(form: Format, exchange: Exchange, { chain }: ResolvedName): Promise<unknown> | undefined {
  if (form === 'file') return exchange.request.isSite ? sendSitePage(exchange) : sendPage(exchange);
  if (form === 'namedcar') return typeof chain === 'string' ? undefined : sendNamedCar(exchange, chain);
  if (form === 'car') return sendCar(exchange);
  if (form === 'raw') return sendRawBlock(exchange);
  return form === 'ipns-record' ? undefined : sendAsCodec(exchange, form);
}

/** Answers an error that is listed in `STATUSES`, and rethrows any other. */
function answerError(reply: Reply, error: unknown): Promise<void> | void {
  const status = error instanceof DnsproofError && !reply.hasStarted && STATUSES[error.code];
  if (!status) throw error;
  const { code, message } = error as DnsproofError;
  reply.note(message);
  if (status === 412) return reply.send({ 'cache-control': 'no-store', 'content-length': 0 }, [], status);
  return reply.refuse(status, PUBLIC_MESSAGES[code] ?? message);
}
