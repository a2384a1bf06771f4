import { getHeapStatistics } from 'node:v8';
import { type Abortable, abortable } from '../base/abortable.js';
import type { WithDispose } from '../base/dispose.js';
import { attempt, DnsproofError, inputError, usageError } from '../base/errors.js';
import type { ResourceRecord } from '../dns/record.js';
import type { Resolver } from '../dns/resolver.js';
import { streamZone } from '../dns/text/zone.js';
import { resolverOverZones } from '../transport/zones/index.js';
import { Zone } from '../transport/zones/zone.js';
import { includeFile } from './include.js';
import { guessOrigin } from './origin.js';
import { findZoneFiles, type ZoneFile as OpenedFile, openZoneFile, type Pipe, type ZoneFiles } from './zone-files.js';

/** A zone resolver keeps all records in memory. This is a generous estimate of the heap that one of them takes. */
const RECORD_BYTES = 1024;

interface ZoneFile {
  readonly file: string;
  readonly zone: Zone;
}

export interface ZoneFileOptions extends Abortable {
  /** Opens a path that is no plain file. The command line reads `-` from stdin this way. */
  readonly openStream?: ((path: string) => Pipe) | undefined;
}

type FoundZone = Pick<OpenedFile, 'file' | 'content'> & { readonly origin: string | undefined };

/** Zone files that are ready for `checkZones`. */
export interface FoundZones extends ZoneFiles {
  /** Opens the files one at a time, so that a folder's zones are never all in memory. */
  readonly zones: AsyncIterable<FoundZone>;
}

/**
 * Finds the zone files at these paths and in these folders. They may be gzipped. A file that has no `$ORIGIN` takes
 * `origin`, or else the origin that its name suggests.
 *
 * @example
 * const { zones, skipped } = await findZones(['/etc/bind/zones']);
 * const report = await checkZones(zones, { skipped, include: includeFile }); // from 'dnsproof/check'
 */
export function findZones(
  paths: string | readonly string[],
  { origin, openStream, signal }: ZoneFileOptions & { readonly origin?: string | undefined } = {},
): Promise<FoundZones> {
  return abortable(signal, async () => {
    const found = await findZoneFiles(listOf(paths));
    async function* openEach(): AsyncGenerator<FoundZone> {
      for (const path of found.files) {
        const { file, head, content } = await abortable(signal, () => openZoneFile(path, openStream));
        yield { file, content, origin: origin ?? (await guessOrigin(file, head))?.toString() };
      }
    }
    return { ...found, zones: { [Symbol.asyncIterator]: openEach } };
  });
}

/**
 * A resolver that answers from zone files, and folders of them, with no network. The files may be gzipped and may use
 * `$INCLUDE`. A zone's unsigned source gives way to its signed form.
 *
 * @example
 * const source = await loadZoneResolver('examples/zones');
 * const { verdict } = await prove('hello.example.test', { source, anchors });
 */
export function loadZoneResolver(
  paths: string | readonly string[],
  options: ZoneFileOptions = {},
): Promise<WithDispose<Resolver>> {
  return abortable(options.signal, async () => {
    const files = await readZones(listOf(paths), options);
    return resolverOverZones(files.map(({ zone }) => zone));
  });
}

function listOf(paths: string | readonly string[]): readonly string[] {
  const list = [paths].flat();
  if (list.every((path) => typeof path === 'string')) return list;
  throw usageError('bad-argument', 'zones must be named by a path, or a list of paths');
}

async function readZones(paths: readonly string[], { openStream, signal }: ZoneFileOptions = {}): Promise<ZoneFile[]> {
  const versions = new Map<string, ZoneFile[]>();
  const maxRecords = Math.floor(getHeapStatistics().heap_size_limit / RECORD_BYTES);
  let held = 0;
  for (const path of (await findZoneFiles(paths)).files) {
    const { file, head, content } = await abortable(signal, () => openZoneFile(path, openStream));
    const options = { file, origin: await guessOrigin(file, head), include: includeFile };
    const records: ResourceRecord[] = [];
    for (const record of streamZone(typeof content === 'function' ? content() : content, options)) {
      if (record instanceof Promise) await abortable(signal, () => record);
      else if (held + records.push(record) > maxRecords) throw tooMany(file, maxRecords);
    }
    held += records.length;
    const zone = attempt(() => new Zone(records));
    if (zone instanceof DnsproofError) throw inputError(zone.code, `${file}: ${zone.message}`, { file });
    versions.set(zone.origin.key, [...(versions.get(zone.origin.key) ?? []), { file, zone }]);
  }
  return [...versions.values()].map((all) => {
    const signed = all.filter(({ zone }) => zone.isSigned);
    const [first, second] = signed.length > 0 ? signed : all;
    if (!second) return first!;
    const message = `${first!.file} and ${second.file} both hold the zone ${second.zone.origin}; give only one`;
    throw inputError('repeated-zone', message, { file: second.file });
  });
}

function tooMany(file: string, maxRecords: number): DnsproofError {
  const advice = "serve them with a name server, or raise Node's --max-old-space-size";
  const message = `${file}: the zones are over the limit of ${maxRecords} records that fit in memory; ${advice}`;
  return inputError('zone-too-large', message, { file });
}
