/** Writes checked content to stdout, a file or a new folder. */
import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { refusedError, usageError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import type { ContentEntry, DnslinkContent } from '../../protocols/dnslink/index.js';
import { inBatches } from '../io/batches.js';
import { requireRoom, writeWhole } from '../io/files.js';
import { isTerminal } from '../io/output.js';
import { type Link, writeTree } from '../io/tree.js';

type Chunks = AsyncIterable<Uint8Array>;

/** What has been written so far. */
export interface Tally {
  kind: 'file' | 'directory' | 'namedcar' | 'car';
  files: number;
  bytes: number;
  /** The bytes that there will be, if that is known. */
  total?: number;
  /** The symbolic links of a directory that this system refused to make. */
  leftOut?: readonly Link[];
}

interface Destination {
  /** A path, or `-` for stdout. */
  readonly output: string;
  readonly tally: Tally;
  /**
   * Runs after all the content is verified and before the output is renamed into place, so a failure changes nothing.
   */
  finish(): Promise<void>;
}

export async function writeContent(content: DnslinkContent, to: Destination): Promise<void> {
  if (to.tally.kind === 'car') return writeBytes(content.car(), to);
  if (to.tally.kind === 'namedcar') return writeBytes(content.namedCar(), to);
  const entries = content.entries()[Symbol.asyncIterator]();
  const top: ContentEntry = (await entries.next()).value;
  if (top.type === 'directory') return writeDirectory({ [Symbol.asyncIterator]: () => entries }, to);
  if (top.type === 'symlink') {
    const cause = `the path ends at a symbolic link to ${quote(top.target)}; fetch that, or the directory`;
    throw refusedError('is-symlink', cause);
  }
  to.tally.total = top.size;
  const folder = folderBeside(to.output);
  if (folder !== undefined) await requireRoom(folder, top.size);
  // Asking for one more entry checks the end of a named CAR.
  const whole = followedBy(top.bytes, () => entries.next());
  return writeBytes(whole, to);
}

function writeBytes(chunks: Chunks, { output, tally, finish }: Destination): Promise<void> {
  if (output !== '-') return writeWhole(output, followedBy(inBatches(counted(chunks, tally)), finish));
  return writeWhole(output, followedBy(counted(isTerminal(1) ? onlyText(chunks) : chunks, tally), finish));
}

async function writeDirectory(
  entries: AsyncIterable<ContentEntry>,
  { output, tally, finish }: Destination,
): Promise<void> {
  if (output === '-')
    throw usageError('needs-output', 'the content is a directory; add -o PATH, or name a file within it');
  tally.kind = 'directory';
  tally.leftOut = await writeTree(output, followedBy(countedEntries(entries, tally), finish));
}

async function* followedBy<T>(items: AsyncIterable<T>, last: () => Promise<unknown>): AsyncGenerator<T> {
  yield* items;
  await last();
}

async function* counted(chunks: Chunks, tally: Tally): Chunks {
  tally.files++;
  for await (const chunk of chunks) {
    tally.bytes += chunk.length;
    yield chunk;
  }
}

async function* countedEntries(entries: AsyncIterable<ContentEntry>, tally: Tally): AsyncGenerator<ContentEntry> {
  for await (const entry of entries)
    yield entry.type === 'file' ? { ...entry, bytes: counted(entry.bytes, tally) } : entry;
}

/** Passes on plain text only. Proven content may still hold control characters that would drive the terminal. */
async function* onlyText(chunks: Chunks): Chunks {
  const decoder = new TextDecoder();
  for await (const chunk of chunks) {
    if (/[^\P{Cc}\t\n\r]|\uFFFD/u.test(decoder.decode(chunk, { stream: true }))) throw notForTerminal();
    yield chunk;
  }
}

export function notForTerminal(): Error {
  return usageError('binary-to-terminal', 'the content is not plain text; add -o PATH, or pipe it');
}

/** The folder to spool blocks in. It is the output's own, since the system's temporary folder may be held in memory. */
export function folderBeside(output = '-'): string | undefined {
  try {
    const existing = statSync(output, { throwIfNoEntry: false });
    return output === '-' || (existing && !existing.isFile() && !existing.isDirectory())
      ? undefined
      : dirname(resolve(output));
  } catch {
    return undefined;
  }
}
