/** A whole named CAR: the chain, then a CARv2. See docs/named-car.md. */
import { concatBytes, equalBytes } from '../../base/bytes.js';
import { DnsproofError, refusedError } from '../../base/errors.js';
import { Reader } from '../../base/reader.js';
import { LIMITS } from '../../proof/limits.js';
import type { TrustOptions } from '../../proof/options.js';
import { decodeChain, readChainStart, ZONE_RECORD } from './chain/codec.js';
import { subjectOf, validateChain } from './chain/validate.js';
import type { BlockSource } from './content/block.js';
import { CAR_V2_PRAGMA, type CarBytes, type CarSections, carV2Header, malformedCar, openCar } from './content/car.js';
import { writeCar } from './content/dag.js';
import { type BlockStream, nextBlock, readBlock } from './content/stream.js';
import type { ResolvedPath } from './content/unixfs.js';
import { type DomainPath, domainPath } from './path.js';
import { Resolution, rdatasOf } from './resolution.js';

/** An `IndexPayload` of length zero. */
const NO_INDEX = new Uint8Array(4);

/**
 * Reads and verifies a named CAR's chain. The content may be read only if the resolution has not failed. With no
 * `target`, the name that the chain is about is used.
 */
export async function readNamedCar(
  bytes: CarBytes,
  target: DomainPath | undefined,
  trust: TrustOptions,
): Promise<Resolution> {
  let resolution = new Resolution(target);
  try {
    const pairs = decodeChain(await readChainBytes(bytes));
    const start = target ?? domainPath(String(subjectOf(pairs)), []);
    resolution = new Resolution(start);
    const { verdict, proof } = await validateChain(pairs, start.name, trust);
    resolution.addTxt({ parts: [{ verdict, proof, ttl: verdict.maxCacheTtl }], rdatas: rdatasOf(verdict) });
    if (!resolution.hasFailed && resolution.path?.kind !== 'ipfs') {
      throw refusedError('indirect-link', `${start.root} links to another name, which a named CAR cannot prove`);
    }
  } catch (error) {
    if (!(error instanceof DnsproofError) || error.file || (error.kind !== 'input' && error.kind !== 'refused'))
      throw error;
    const isLayout = error.code === 'truncated' || error.code === 'malformed';
    resolution.fail('bogus', { code: isLayout ? 'malformed-chain' : error.code, message: error.message });
  }
  return resolution;
}

/** The chain has no length of its own: it ends with its last Leaving. */
export async function readChainBytes(bytes: CarBytes): Promise<Uint8Array> {
  const parts = [await bytes.exactly(4, true)];
  for (let left = readChainStart(new Reader(parts[0]!, 'the named CAR')); left > 0; ) {
    const head = new Reader(await bytes.exactly(3), 'the named CAR');
    const length = 2 + head.u16();
    const type = head.u8();
    // The type is checked before the length is used, or a damaged file would be reported as cut short.
    if (type !== ZONE_RECORD.ENTERING && type !== ZONE_RECORD.LEAVING) {
      const cause = `no Entering or Leaving starts at byte ${bytes.pos}; was it copied as text?`;
      throw refusedError('malformed-chain', `the named CAR is damaged: ${cause}`);
    }
    if (bytes.pos + length > LIMITS.proofBytes) {
      throw refusedError('limit-exceeded', `the named CAR's chain is over the limit of 65,535 bytes`);
    }
    parts.push(await bytes.exactly(length, true));
    if (type === ZONE_RECORD.LEAVING) left--;
  }
  return concatBytes(parts);
}

/** The blocks that follow the chain. Nothing is read until one is asked for. */
export function namedCarStream(
  bytes: CarBytes,
  options: Pick<BlockStream, 'hasRepeats' | 'fetchBlock' | 'close'>,
): BlockStream {
  let sections: CarSections | undefined;
  return {
    ...options,
    async next(wanted) {
      sections ??= await openCarV2(bytes);
      return nextBlock(bytes, sections, wanted);
    },
    async *rest() {
      sections ??= await openCarV2(bytes);
      for (let block = await readBlock(bytes, sections); block; block = await readBlock(bytes, sections)) yield block;
      await checkEnd(bytes, sections);
    },
  };
}

async function openCarV2(bytes: CarBytes): Promise<CarSections> {
  if (!equalBytes(await bytes.exactly(CAR_V2_PRAGMA.length), CAR_V2_PRAGMA))
    throw malformedCar('no CARv2 follows the chain');
  return openCar(bytes);
}

async function checkEnd(bytes: CarBytes, { indexOffset }: CarSections): Promise<void> {
  if (indexOffset >= bytes.pos) return;
  if (indexOffset > 0) throw malformedCar('its index lies within its data');
  const rest = await bytes.upTo(NO_INDEX.length + 1);
  if (rest.length === 0 || equalBytes(rest, NO_INDEX)) return;
  throw equalBytes(rest, NO_INDEX.subarray(0, rest.length))
    ? bytes.cutShort()
    : malformedCar('stray bytes follow its end');
}

/** Writes the part of a named CAR that follows the chain. `dataSize` comes from `measureCar`. */
export async function* writeCarV2(
  source: BlockSource,
  resolved: ResolvedPath,
  dataSize: number,
): AsyncGenerator<Uint8Array> {
  yield carV2Header(dataSize);
  yield* writeCar(source, resolved);
  yield NO_INDEX.slice();
}

export function namedCarSize(chain: Uint8Array, dataSize: number): number {
  return chain.length + carV2Header(dataSize).length + dataSize + NO_INDEX.length;
}
