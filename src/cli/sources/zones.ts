import { readdir, realpath, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { attempt, DnsproofError, inputError } from '../../base/errors.js';
import { parseName } from '../../dns/idna.js';
import type { Name } from '../../dns/name.js';
import type { Resolver } from '../../dns/resolver.js';
import { parseZone } from '../../dns/text/zone.js';
import { resolverOver } from '../../transport/zones/resolver.js';
import { Zone } from '../../transport/zones/zone.js';
import { fileError, parseInput } from '../io/input.js';
import { include, MOST_ZONE_BYTES } from './include.js';

/** What zone files are called, among the keys, journals and back-ups that share their folder. */
const ZONE_FILE = /^[^.].*\.(zone|signed|db)$|^db\.(?!.*(\.(jnl|jbk|bak|old|orig|swp)|~)$)/i;

export interface ZoneFile {
  readonly file: string;
  readonly zone: Zone;
}

export async function openZones(paths: readonly string[]): Promise<Resolver> {
  return resolverOver((await readZones(paths)).map(({ zone }) => zone));
}

/** Reads zone files, and folders of them. A zone's unsigned source gives way to its signed form. */
export async function readZones(paths: readonly string[]): Promise<ZoneFile[]> {
  const versions = new Map<string, ZoneFile[]>();
  for (const file of await findZoneFiles(paths)) {
    const zone = await parseInput(file, MOST_ZONE_BYTES, (bytes) => readZone(bytes, file));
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
function readZone(bytes: Uint8Array, file: string): Zone {
  const records = attempt(() => [...parseZone(bytes, { file, include })]);
  if (!(records instanceof DnsproofError)) return new Zone(records);
  const origin = originOf(basename(file));
  if (!origin) throw records;
  return new Zone([...parseZone(bytes, { file, origin, include })]);
}

export function originOf(fileName: string): Name | undefined {
  const stem = fileName.replace(/^db\.|(\.zone|\.db)?(\.signed)?$/gi, '');
  const name = stem === fileName ? undefined : attempt(() => parseName(stem === 'root' ? '.' : stem));
  return name instanceof DnsproofError ? undefined : name;
}
