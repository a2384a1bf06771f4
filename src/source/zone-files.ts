/** Finds and opens zone files, and folders of them. */
import { createReadStream } from 'node:fs';
import { readdir, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { DnsproofError, fileError, inputError } from '../base/errors.js';
import { describeForeignFile, isBindRaw } from '../dns/text/foreign.js';
import { LineDecoder } from '../dns/text/lines.js';
import { checkZoneSize } from '../dns/text/zone.js';
import { peek, readPlainFile, unpack } from './include.js';

/** Matches the usual names of zone files, but not those of the keys, journals and back-ups that share their folder. */
const ZONE_FILE = /^[^.].*\.(zone|signed|db)(\.gz)?$|^db\.(?!.*(\.(jnl|jbk|bak|old|orig|swp)|~)$)/i;
const COPY = /(\.(txt|bak|old|orig|tmp|\d+)|~)$/i;
const SOA_LINE = /^[^;#"\s]*(?:[ \t]+(?:IN|\d\w*)){0,2}[ \t]+SOA[ \t]+\S/im;
/** How many bytes are read ahead from the start of a file. They should reach the apex, past any opening comments. */
export const HEAD_BYTES = 1 << 16;

export interface ZoneFiles {
  /** The zone files. Each is listed once, however many paths lead to it. */
  readonly files: readonly string[];
  /** The files in the folders that hold a zone, but were left out because they are not named as zone files are. */
  readonly skipped: readonly string[];
}

export interface ZoneFile {
  readonly file: string;
  /** The file's first bytes, after any gzip has been unpacked. */
  readonly head: Uint8Array;
  /** The whole content. For a plain file it is a function that opens the file again, and for a pipe it is a stream. */
  readonly content: AsyncIterable<Uint8Array> | (() => AsyncIterable<Uint8Array>);
}

/** An input that can be read only once, such as a pipe. */
export interface Pipe {
  /** The input's name in messages. */
  readonly label: string;
  /** The input's size in bytes, if that is known. */
  readonly size?: number | undefined;
  chunks(): AsyncGenerator<Uint8Array>;
}

/** Opens a path that is not a plain file, such as the one that a shell's `<(command)` gives, as a stream. */
function streamOf(path: string): Pipe {
  async function* chunks(): AsyncGenerator<Uint8Array> {
    try {
      yield* createReadStream(path);
    } catch (error) {
      throw fileError('read', path, error);
    }
  }
  return { label: path, chunks };
}

export async function openZoneFile(path: string, openStream = streamOf): Promise<ZoneFile> {
  const zone = (await isPlainFile(path)) ? await openPlainFile(path) : await openPipe(openStream(path));
  const { file, head } = zone;
  if (!isBindRaw(head)) return zone;
  const command = 'named-compilezone -f raw -j -o zone.txt ZONE FILE';
  throw inputError('bad-zone', `${file}: ${describeForeignFile(head)}, as in: ${command}`, { file });
}

async function isPlainFile(path: string): Promise<boolean> {
  return path !== '-' && (await stat(path).catch(() => undefined))?.isFile() === true;
}

async function openPlainFile(file: string): Promise<ZoneFile> {
  const content = (): AsyncGenerator<Uint8Array> => unpack(readPlainFile(file), file);
  const stream = content();
  const { head } = await peek(stream, HEAD_BYTES);
  await stream.return(undefined);
  return { file, head, content };
}

async function openPipe(input: Pipe): Promise<ZoneFile> {
  const file = input.label;
  checkZoneSize(input.size ?? 0, file);
  const { head, whole } = await peek(unpack(input.chunks(), file), HEAD_BYTES);
  return { file, head, content: whole };
}

export async function findZoneFiles(paths: readonly string[]): Promise<ZoneFiles> {
  const [files, skipped] = [new Map<string, string>(), new Map<string, string>()];
  for (const path of paths) {
    const isFolder = (await stat(path).catch(() => undefined))?.isDirectory();
    const found = isFolder ? await listFolder(path) : { files: [path], skipped: [] };
    for (const file of found.files) files.set(await realpath(file).catch(() => file), file);
    for (const file of found.skipped) skipped.set(await realpath(file).catch(() => file), file);
  }
  for (const real of files.keys()) skipped.delete(real);
  return { files: [...files.values()], skipped: [...skipped.values()] };
}

async function listFolder(folder: string): Promise<ZoneFiles> {
  const entries = await readdir(folder, { withFileTypes: true }).catch((error) => {
    throw fileError('read', folder, error);
  });
  const names = new Set(entries.filter((entry) => !entry.isDirectory()).map(({ name }) => name));
  const [files, skipped]: [string[], string[]] = [[], []];
  for (const name of [...names].sort()) {
    const path = join(folder, name);
    const isPackedCopy = name.endsWith('.gz') && names.has(name.slice(0, -3));
    const isSource = names.has(`${name}.signed`);
    if (ZONE_FILE.test(name) && !isPackedCopy) files.push(path);
    else if (!name.startsWith('.') && !isSource && (await holdsZone(path))) skipped.push(path);
  }
  if (files.length > 0) return { files, skipped };
  // Some operators name each file after its zone, with no suffix.
  const bare = skipped.filter((path) => !COPY.test(path));
  if (bare.length > 0) return { files: bare, skipped };
  const message = `${folder} holds no file called *.zone, *.signed, *.db or db.*, nor one called as its zone; name the zone files themselves`;
  throw inputError('no-zone-files', message, { file: folder });
}

/**
 * Whether a file's first bytes look like a zone. A file that cannot be read, such as a private key, counts as no zone.
 */
async function holdsZone(path: string): Promise<boolean> {
  if (!(await isPlainFile(path))) return false;
  try {
    const { head } = await openPlainFile(path);
    const decoder = new LineDecoder();
    return isBindRaw(head) || SOA_LINE.test(decoder.decode(head) + decoder.decode(undefined));
  } catch (error) {
    if (error instanceof DnsproofError) return error.code === 'input-too-large';
    throw error;
  }
}
