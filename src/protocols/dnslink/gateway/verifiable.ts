/** Serves the formats that a client can verify for itself: named CARs, CARs, raw blocks and IPNS records. */
import { createHash } from 'node:crypto';
import type { OutgoingHttpHeaders } from 'node:http';
import { decode } from '@ipld/dag-pb';
import type { CID } from 'multiformats/cid';
import { DnsproofError } from '../../../base/errors.js';
import { noNamedCar } from '../chain/assemble.js';
import { type BlockSource, loadBlock } from '../content/block.js';
import { measureCar, writeCar } from '../content/dag.js';
import { rawFile } from '../content/node.js';
import { formatRange, type ResolvedPath } from '../content/unixfs.js';
import { verifyIpnsRecord } from '../ipns.js';
import { namedCarSize, writeCarV2 } from '../named-car.js';
import { CODEC, formatKey } from '../path.js';
import { MEDIA_TYPES } from '../trustless.js';
import {
  addProvenance,
  attachment,
  type Exchange,
  fileDisposition,
  follow,
  formatLocation,
  rangeFor,
  sendBytes,
} from './exchange.js';
import { CODEC_TYPES } from './request.js';

/**
 * While a named CAR's blocks are being gathered, one byte of its proof is sent this often, so that neither the client
 * nor a proxy times out.
 */
const KEEP_ALIVE_MS = 2000;
const ONE_BLOCK = { scope: 'block', access: 'once' } as const;

/** Hashes everything that a response depends on, for its ETag. */
function digestOf(...parts: readonly (string | Uint8Array)[]): string {
  return parts
    .reduce((hash, part) => hash.update(part).update('\n'), createHash('sha256'))
    .digest('hex')
    .slice(0, 32);
}

/** Sends a named CAR. Its CARv2 header states its size, so every block is fetched before the first is sent. */
export function sendNamedCar(exchange: Exchange, chain: Uint8Array): Promise<void> {
  const { request, reply, blockStore, root } = exchange;
  return follow(exchange, request.path.segments, { scope: 'all', access: 'twice' }, async (source, resolved) => {
    if ((await claimedSize(source, resolved.end)) > blockStore.maxBytesFor(root.cid))
      throw noNamedCar('its content is too large for this gateway');
    const etag = `"${resolved.end}.namedcar.${digestOf(chain, ...request.path.segments)}"`;
    Object.assign(reply.headers, formatLocation(request, 'namedcar'));
    if (reply.sendIfUnchanged(etag)) return;
    const headers = { ...attachment(request, MEDIA_TYPES.namedcar, `${resolved.end}.namedcar`), etag };
    if (reply.isHead) return reply.send(headers, []);

    let sent = 0;
    const keepAlive = setInterval(() => {
      reply.start(200, headers);
      if (sent < chain.length) reply.write(chain.subarray(sent, ++sent));
    }, KEEP_ALIVE_MS);
    const { bytes } = await measureCar(source, resolved)
      .catch((error) => {
        const isFull = error instanceof DnsproofError && error.code === 'spool-full' && !reply.hasStarted;
        throw isFull ? noNamedCar('this gateway has no room for its content just now') : error;
      })
      .finally(() => clearInterval(keepAlive));
    const body = async function* (): AsyncGenerator<Uint8Array> {
      yield chain.subarray(sent);
      yield* writeCarV2(source, resolved, bytes);
    };
    return reply.send({ ...headers, 'content-length': namedCarSize(chain, bytes) }, body());
  });
}

/** The size that a block's links claim for the DAG below it. It is unverified, and serves only to refuse early. */
async function claimedSize(source: BlockSource, cid: CID): Promise<number> {
  const { bytes } = await loadBlock(source, cid);
  try {
    return cid.code === CODEC.DAG_PB ? decode(bytes).Links.reduce((sum, { Tsize = 0 }) => sum + Tsize, 0) : 0;
  } catch {
    return 0;
  }
}

export function sendCar(exchange: Exchange): Promise<void> {
  const { request, reply, root } = exchange;
  const { path, selection } = request;
  const { scope, repeats, range } = selection;
  const entityBytes = range && formatRange(range);
  // A range may start and end in two copies of one repeated block, so that block may be read twice.
  const wanted = { scope, entityBytes, access: repeats || range ? 'repeats' : 'once' } as const;
  return follow(exchange, path.segments, wanted, async (source, resolved) => {
    const type = `${MEDIA_TYPES.car}; version=1; order=dfs; dups=${repeats ? 'y' : 'n'}`;
    const variant = digestOf(type, entityBytes ?? '', root.root, ...root.segments, ...path.segments);
    const etag = `"${resolved.end}.car.${scope}.${variant}"`;
    Object.assign(reply.headers, formatLocation(request, 'car'));
    addProvenance(exchange, resolved.steps);
    if (reply.sendIfUnchanged(etag)) return;
    const headers = { ...attachment(request, type, `${resolved.end}.car`), etag, 'accept-ranges': 'none' };
    return reply.send(headers, writeCar(source, resolved, selection));
  });
}

export function sendRawBlock(exchange: Exchange): Promise<void> {
  const { request, reply } = exchange;
  return follow(exchange, request.path.segments, ONE_BLOCK, (source, resolved) => {
    Object.assign(reply.headers, formatLocation(request, 'raw'));
    const headers = attachment(request, MEDIA_TYPES.raw, `${resolved.end}.bin`);
    return sendBlock(exchange, source, resolved, `"${resolved.end}.raw"`, headers);
  });
}

/** Sends a block in its own codec. It returns false if that is not the codec that `form` names. */
export function sendAsCodec(exchange: Exchange, form: keyof typeof CODEC_TYPES): Promise<boolean> {
  const { request, reply } = exchange;
  return follow(exchange, request.path.segments, ONE_BLOCK, async (source, resolved) => {
    if (resolved.end.code !== CODEC_TYPES[form].code) return false;
    Object.assign(reply.headers, formatLocation(request, form));
    await sendCodecBlock(exchange, source, resolved, CODEC_TYPES[form].type);
    return true;
  });
}

export function sendCodecBlock(
  exchange: Exchange,
  source: BlockSource,
  resolved: ResolvedPath,
  type: string,
): Promise<void> {
  const headers = { 'content-type': type, ...fileDisposition(exchange.request, undefined) };
  return sendBlock(exchange, source, resolved, `"${resolved.end}"`, headers);
}

async function sendBlock(
  exchange: Exchange,
  source: BlockSource,
  { end, steps }: ResolvedPath,
  etag: string,
  headers: OutgoingHttpHeaders,
): Promise<void> {
  const file = rawFile(await loadBlock(source, end));
  addProvenance(exchange, steps);
  return sendBytes(exchange.reply, source, { file, etag, headers: () => headers }, rangeFor(exchange.request, etag));
}

export async function sendIpnsRecord(
  { request, reply, blockStore }: Omit<Exchange, 'root'>,
  key: CID,
  at: Date | undefined,
): Promise<void> {
  const started = Date.now();
  const record = await blockStore.ipnsRecord(key, reply);
  reply.expires = started + 1000 * (await verifyIpnsRecord(key, record, at)).ttl;
  const etag = `"${digestOf(record)}"`;
  Object.assign(reply.headers, formatLocation(request, 'ipns-record'));
  if (reply.sendIfUnchanged(etag)) return;
  const headers = attachment(request, MEDIA_TYPES['ipns-record'], `${formatKey(key)}.ipns-record`);
  return reply.send({ ...headers, etag, 'content-length': record.length }, [record]);
}
