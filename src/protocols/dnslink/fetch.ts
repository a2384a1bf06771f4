/**
 * Opens proven content, from gateways or from a saved named CAR. download.ts holds the public functions, which load
 * this module on first use.
 */

import { abortableStream, reasonOrCancelled } from '../../base/abortable.js';
import { networkError, refusedError, usageError } from '../../base/errors.js';
import type { TrustOptions } from '../../proof/options.js';
import { readStream } from '../../transport/http-client.js';
import { assembleChain } from './chain/assemble.js';
import type { BlockSource } from './content/block.js';
import { CarBytes } from './content/car.js';
import { measureCar, writeCar } from './content/dag.js';
import { DirectoryWalk } from './content/directory.js';
import { type Access, StreamedBlocks } from './content/stream.js';
import { followPath, type ResolvedPath } from './content/unixfs.js';
import { Gateways, isGatewayFault, type OpenResponse, ResumingReader } from './gateways.js';
import { followLinks, verifyIpnsRecord } from './ipns.js';
import { namedCarStream, readNamedCar, writeCarV2 } from './named-car.js';
import { type DomainPath, type IpfsPath, parseTarget } from './path.js';
import { Resolution } from './resolution.js';
import { explainAbsence, trustOf, withFailure } from './resolve.js';
import { hasRepeats } from './trustless.js';
import type {
  DnslinkContent,
  DnslinkDownload,
  DnslinkOptions,
  FetchDnslinkOptions,
  NamedCarFile,
  NamedCarOptions,
  NamedCarResult,
} from './types.js';

/** The outcome of proving a name. If the proof came in a named CAR, `response` holds the rest of that CAR. */
interface ProvenName {
  readonly resolution: Resolution;
  readonly response?: OpenResponse;
}

interface FetchContext {
  readonly gateways: Gateways;
  readonly target: DomainPath;
  readonly trust: TrustOptions;
  readonly signal: AbortSignal | undefined;
}

export async function fetchContent(name: string, options: FetchDnslinkOptions): Promise<DnslinkDownload> {
  const target = parseTarget(name);
  const trust = trustOf(options);
  const { signal, temporaryFolder } = options;
  const gateways = new Gateways(options);
  try {
    const { resolution, response } = await proveName({ gateways, target, trust, signal }, options);
    return toDownload(resolution, {
      via: response ? 'named-car' : 'car',
      trust,
      open: (path, access) =>
        new ResumingReader(gateways, path, { scope: 'all', access, signal, temporaryFolder }, response),
      close: () => gateways.close(),
      heed: (stream) => abortableStream(signal, stream, reasonOrCancelled),
    });
  } catch (error) {
    await gateways.close();
    throw error;
  }
}

async function proveName(
  context: FetchContext,
  { source, allowUnsigned, namedCar }: FetchDnslinkOptions,
): Promise<ProvenName> {
  if (!source && namedCar === false) throw noSource('no named CAR was asked for');
  const named = namedCar === false ? undefined : await askForNamedCar(context, !source);
  if (named) return named;
  try {
    return {
      resolution: await proveBySource(context, {
        ...context.trust,
        source: source!,
        allowUnsigned,
        signal: context.signal,
      }),
    };
  } catch (error) {
    if (!isGatewayFault(error) || namedCar === false || context.gateways.count === 1) throw error;
    // The source has failed, but another gateway may still send a named CAR, which brings its own proof.
    return (await askForNamedCar(context, true).catch(() => Promise.reject(error)))!;
  }
}

/**
 * Asks the gateways for a named CAR. If a gateway answers with something else, it returns undefined, or with
 * `isRequired` goes on to the next. A gateway whose proof is bogus is not asked for a plain CAR instead, or it could
 * try forgeries at no cost.
 */
async function askForNamedCar(
  { gateways, target, trust, signal }: FetchContext,
  isRequired: boolean,
): Promise<ProvenName | undefined> {
  let bogus: ProvenName | undefined;
  try {
    return await gateways.first(async (gateway) => {
      const response = await gateway.namedCar(target, signal);
      if (typeof response === 'string') {
        if (isRequired) throw noSource(response);
        return undefined;
      }
      const bytes = new CarBytes(response.body, gateway.label);
      const resolution = await readNamedCar(bytes, target, trust);
      const stream = namedCarStream(bytes, {
        hasRepeats: hasRepeats(response.header('content-type')),
        fetchBlock: (cid) => gateway.fetchBlock(cid, signal),
        close: response.discard,
      });
      const named = { resolution, response: { gateway, stream } };
      const { status, reason } = resolution.result;
      if (status !== 'bogus') return named;
      bogus ??= named;
      stream.close();
      throw refusedError(reason!.code, reason!.message);
    });
  } catch (error) {
    if (bogus && isGatewayFault(error)) return bogus;
    throw error;
  }
}

async function proveBySource({ gateways, target, signal }: FetchContext, options: DnslinkOptions): Promise<Resolution> {
  const resolution = new Resolution(target);
  await followLinks(resolution, options, (key) =>
    gateways.first(async (gateway) => {
      const record = await gateway.ipnsRecord(key, signal);
      await verifyIpnsRecord(key, record, options.at);
      return record;
    }),
  );
  await explainAbsence(resolution, options);
  return resolution;
}

function noSource(cause: string): Error {
  return networkError('no-source', `${cause}, and there is no \`source\` to prove the name`);
}

export async function openSaved(file: NamedCarFile, options: NamedCarOptions): Promise<DnslinkDownload> {
  const { resolution, open, close } = await openSavedFile(file, options);
  return toDownload(resolution, {
    via: 'named-car',
    trust: trustOf(options),
    close,
    open: (_, access) => open(access),
    heed: (stream) => abortableStream(options.signal, stream),
  });
}

export async function verifySaved(file: NamedCarFile, options: NamedCarOptions): Promise<NamedCarResult> {
  const { resolution, open, close } = await openSavedFile(file, options);
  let source: BlockSource | undefined;
  try {
    if (resolution.hasFailed) return { ...resolution.result, cid: null, blocks: null };
    source = open('sizes');
    const resolved = await followPath(source, resolution.path as IpfsPath);
    const { blocks } = await measureCar(source, resolved);
    await source.finish?.();
    return { ...resolution.result, cid: String(resolved.end), blocks };
  } catch (error) {
    return { ...withFailure(resolution.result, error), cid: null, blocks: null };
  } finally {
    await source?.close();
    await close();
  }
}

async function openSavedFile(
  file: NamedCarFile,
  options: NamedCarOptions,
): Promise<{ resolution: Resolution; open(access: Access): BlockSource; close(): Promise<void> }> {
  const trust = trustOf(options);
  const chunks = each(abortableStream(options.signal, chunksOf(file)));
  const { name, temporaryFolder } = options;
  const target = name === undefined ? undefined : parseTarget(name);
  const bytes = new CarBytes(chunks);
  const stream = namedCarStream(bytes, { hasRepeats: false, close() {} });
  return {
    resolution: await readNamedCar(bytes, target, trust),
    open: (access) => new StreamedBlocks(stream, { access, temporaryFolder }),
    close: async () => void (await chunks.return()),
  };
}

function chunksOf(file: NamedCarFile): AsyncGenerator<Uint8Array, void> {
  if (file instanceof Uint8Array) return each([file]);
  if (file instanceof Blob) return chunksOf(file.stream());
  if (file instanceof ReadableStream) return readStream(file);
  if (Symbol.asyncIterator in Object(file)) return each(file);
  throw usageError('bad-argument', 'a named CAR must be a Uint8Array, a Blob, or a stream or async iterable of bytes');
}

async function* each(chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array, void> {
  yield* chunks;
}

interface BlockSupplier {
  readonly via: DnslinkDownload['via'];
  readonly trust: TrustOptions;
  /** Opens the blocks of a path. A source that needs to know where the path ends provides its own `followPath`. */
  open(path: IpfsPath, access: Access): BlockSource & { followPath?(): Promise<ResolvedPath> };
  /** Makes a stream of the content end with the reason of the caller's signal. */
  heed<T>(stream: AsyncIterable<T>): AsyncIterable<T>;
  close(): Promise<void>;
}

/** Wraps a finished resolution as a download, whose content can be read once in any one format. */
function toDownload(resolution: Resolution, supplier: BlockSupplier): DnslinkDownload {
  let opened: BlockSource | undefined;

  async function* read<T>(
    access: Access,
    write: (source: BlockSource, resolved: ResolvedPath) => AsyncIterable<T>,
  ): AsyncGenerator<T> {
    if (opened) throw usageError('already-read', 'the content can be read only once');
    const path = resolution.path as IpfsPath;
    const source = supplier.open(path, access);
    opened = source;
    yield* write(source, await (source.followPath?.() ?? followPath(source, path)));
    await source.finish?.();
  }

  const content: DnslinkContent = {
    async *entries() {
      for await (const entry of supplier.heed(
        read('repeats', (source, { end }) => new DirectoryWalk(source).entries(end)),
      ))
        yield entry.type === 'file' ? { ...entry, bytes: supplier.heed(entry.bytes) } : entry;
    },
    async *bytes() {
      for await (const entry of content.entries()) {
        if (entry.type !== 'file')
          throw usageError('not-a-file', `${resolution.result.path} is a ${entry.type}, not a file`);
        yield* entry.bytes;
      }
    },
    car: () => supplier.heed(read('once', writeCar)),
    async *namedCar() {
      const chain = assembleChain(resolution, supplier.trust);
      yield* supplier.heed(
        read('twice', async function* (source, resolved) {
          const { bytes } = await measureCar(source, resolved);
          yield chain;
          yield* writeCarV2(source, resolved, bytes);
        }),
      );
    },
  };
  return {
    ...resolution.result,
    proof: resolution.proof,
    via: supplier.via,
    content: resolution.hasFailed ? undefined : content,
    async close() {
      await supplier.close();
      await opened?.close();
    },
  };
}
