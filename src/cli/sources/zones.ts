import { readdir, realpath, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { getHeapStatistics } from 'node:v8';
import { attempt, DnsproofError, inputError } from '../../base/errors.js';
import { parseName } from '../../dns/idna.js';
import type { Name } from '../../dns/name.js';
import type { ResourceRecord } from '../../dns/record.js';
import type { Resolver } from '../../dns/resolver.js';
import { parseZone } from '../../dns/text/zone.js';
import { resolverOver } from '../../transport/zones/resolver.js';
import { Zone } from '../../transport/zones/zone.js';
import { fileError, parseInput } from '../io/input.js';
import { include, MOST_ZONE_BYTES } from './include.js';

/** What zone files are called, among the keys, journals and back-ups that share their folder. */
const ZONE_FILE = /^[^.].*\.(zone|signed|db)$|^db\.(?!.*(\.(jnl|jbk|bak|old|orig|swp)|~)$)/i;

/** Zones are held whole. This is a generous share of the heap for one record, with its name and its place. */
const RECORD_BYTES = 1024;

interface ZoneFile {
  readonly file: string;
  readonly zone: Zone;
}

export async function openZones(paths: readonly string[]): Promise<Resolver> {
  return resolverOver((await readZones(paths)).map(({ zone }) => zone));
}

/** Reads zone files, and folders of them. A zone's unsigned source gives way to its signed form. */
export async function readZones(paths: readonly string[]): Promise<ZoneFile[]> {
  const versions = new Map<string, ZoneFile[]>();
  const most = Math.floor(getHeapStatistics().heap_size_limit / RECORD_BYTES);
  let held = 0;
  const hold = (records: Iterable<ResourceRecord>): Zone => {
    const all: ResourceRecord[] = [];
    for (const record of records) {
      if (held + all.push(record) <= most) continue;
      const advice = "serve them with a name server, or raise Node's --max-old-space-size";
      throw inputError(
        'zone-too-large',
        `the zones are over the limit of ${most} records that fit in memory; ${advice}`,
      );
    }
    held += all.length;
    return new Zone(all);
  };
  for (const file of await findZoneFiles(paths)) {
    const zone = await parseInput(file, MOST_ZONE_BYTES, (bytes) => readZone(bytes, file, hold));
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

/** Each file once, however many paths lead to it. */
export async function findZoneFiles(paths: readonly string[]): Promise<string[]> {
  const files = new Map<string, string>();
  for (const path of paths) {
    for (const file of (await isFolder(path)) ? await listFolder(path) : [path]) {
      files.set(await realpath(file).catch(() => file), file);
    }
  }
  return [...files.values()];
}

async function isFolder(path: string): Promise<boolean> {
  return (await stat(path).catch(() => undefined))?.isDirectory() ?? false;
}

async function listFolder(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true }).catch((error) => {
    throw fileError('read', folder, error);
  });
  const names = entries.filter((entry) => !entry.isDirectory() && ZONE_FILE.test(entry.name)).map(({ name }) => name);
  if (names.length > 0) return names.sort().map((name) => join(folder, name));
  const message = `${folder} holds no file called *.zone, *.signed, *.db or db.*; name the zone files themselves`;
  throw inputError('no-zone-files', message, { file: folder });
}

/** A file that leaves its origin to the name server's configuration is taken to be named after it. */
function readZone(bytes: Uint8Array, file: string, hold: (records: Iterable<ResourceRecord>) => Zone): Zone {
  const zone = attempt(() => hold(parseZone(bytes, { file, include })));
  if (!(zone instanceof DnsproofError)) return zone;
  const origin = zone.code === 'bad-zone' ? originOf(basename(file)) : undefined;
  if (!origin) throw zone;
  return hold(parseZone(bytes, { file, origin, include }));
}

export function originOf(fileName: string): Name | undefined {
  const stem = fileName.replace(/^db\.|(\.zone|\.db)?(\.signed)?$/gi, '');
  const name = stem === fileName ? undefined : attempt(() => parseName(stem === 'root' ? '.' : stem));
  return name instanceof DnsproofError ? undefined : name;
}
