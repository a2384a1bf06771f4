import { getHeapStatistics } from 'node:v8';
import { attempt, DnsproofError, inputError } from '../../base/errors.js';
import type { ResourceRecord } from '../../dns/record.js';
import type { Resolver } from '../../dns/resolver.js';
import { streamZone } from '../../dns/text/zone.js';
import { resolverOverZones } from '../../transport/zones/index.js';
import { Zone } from '../../transport/zones/zone.js';
import { include } from './include.js';
import { guessOrigin } from './origin.js';
import { findZoneFiles, openZoneFile } from './zone-files.js';

/** Zones are held whole. This is a generous share of the heap for one record, with its name and its place. */
const RECORD_BYTES = 1024;

interface ZoneFile {
  readonly file: string;
  readonly zone: Zone;
}

export async function openZones(paths: readonly string[]): Promise<Resolver> {
  return resolverOverZones((await readZones(paths)).map(({ zone }) => zone));
}

/** Reads zone files, and folders of them. A zone's unsigned source gives way to its signed form. */
export async function readZones(paths: readonly string[]): Promise<ZoneFile[]> {
  const versions = new Map<string, ZoneFile[]>();
  const most = Math.floor(getHeapStatistics().heap_size_limit / RECORD_BYTES);
  let held = 0;
  for (const path of (await findZoneFiles(paths)).files) {
    const { file, head, content } = await openZoneFile(path);
    const options = { file, origin: await guessOrigin(file, head), include };
    const records: ResourceRecord[] = [];
    for (const record of streamZone(typeof content === 'function' ? content() : content, options)) {
      if (record instanceof Promise) await record;
      else if (held + records.push(record) > most) throw tooMany(file, most);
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

function tooMany(file: string, most: number): DnsproofError {
  const advice = "serve them with a name server, or raise Node's --max-old-space-size";
  const message = `${file}: the zones are over the limit of ${most} records that fit in memory; ${advice}`;
  return inputError('zone-too-large', message, { file });
}
