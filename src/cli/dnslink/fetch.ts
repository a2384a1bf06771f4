import { resolve, sep } from 'node:path';
import { toLatin1 } from '../../base/bytes.js';
import { inputError, usageError } from '../../base/errors.js';
import { countOf, listFirst, quote } from '../../base/text.js';
import type { TrustOptions } from '../../proof/options.js';
import type { ProofSource } from '../../proof/source.js';
import {
  type DnslinkDownload,
  type FetchDnslinkOptions,
  fetchDnslink,
  type GatewayFailure,
  openNamedCar,
  type ResolvedDnslink,
} from '../../protocols/dnslink/index.js';
import { withFailure } from '../../protocols/dnslink/resolve.js';
import { Input } from '../io/input.js';
import { isTerminal, printJson, warn } from '../io/output.js';
import { withProgress } from '../io/terminal.js';
import type { Link } from '../io/tree.js';
import { checkSaveProof } from '../shared/outcome-summary.js';
import type { Invocation } from '../shared/spec.js';
import { readTrust } from '../shared/trust.js';
import { networkOptions } from '../sources/dns.js';
import { openSource, using } from '../sources/index.js';
import type { FETCH, FetchFlags } from './commands.js';
import { dnslinkJson, exitCodeFor, formatSize, noteDnslink, saveProof } from './output.js';
import { folderBeside, notForTerminal, type Tally, writeContent } from './write.js';

const FOREIGN: readonly (readonly [RegExp, string])[] = [
  [/^$/, 'it is empty'],
  [/roots|version/, 'it is a plain CAR, which holds no proof'],
  [/^(\xff\xfe|\xfe\xff|\xef\xbb\xbf)/, "it was saved as text, as PowerShell's > does; save it with -o"],
];

export async function run({ args: [name], options: flags }: Invocation<typeof FETCH>): Promise<number> {
  const { output = '-', format = 'content' } = flags;
  checkFlags(flags, output);
  checkSaveProof(flags);
  const trust = await readTrust(flags);
  const tally: Tally = { kind: format === 'content' ? 'file' : format, files: 0, bytes: 0 };
  // A spinner would be drawn in among the content.
  const quiet = flags.quiet || (output === '-' && isTerminal(1));
  const passedOver: GatewayFailure[] = [];
  const onGatewayFailure = (failure: GatewayFailure): void => void passedOver.push(failure);
  const result = await withProgress({ quiet }, `Fetching ${name}`, (update) => {
    const onProgress = (received: number): void => {
      const share = tally.total ? ` (${Math.floor((100 * tally.bytes) / tally.total)}%)` : '';
      update(`Fetching ${name}: ${formatSize(received)}${share}`);
    };
    const opening = open(name, flags, trust, { onProgress, onGatewayFailure });
    return using(opening, (download) => save(download, flags, tally));
  }).finally(() => {
    for (const { gateway, code, message } of passedOver) warn(flags, `passed over ${gateway}: ${message} [${code}]`);
  });

  const written =
    result.path !== null ? { output, kind: tally.kind, files: tally.files, bytes: tally.bytes } : undefined;
  const { leftOut = [] } = tally;
  if (flags.json) printJson({ ...dnslinkJson(result), ...written, passedOver, leftOut });
  const what = `${formatSize(tally.bytes)}${tally.kind === 'directory' ? ` in ${countOf(tally.files, 'file')}` : ''}`;
  const notes = written ? [`wrote ${what} to ${output === '-' ? 'stdout' : output}`] : [];
  if (!written && output === '-' && tally.bytes > 0) notes.push('what went to stdout is not the whole content');
  await noteDnslink(flags, result, { at: trust.at, notes });
  // The output is not the whole content, so this is said even with --quiet.
  if (leftOut.length > 0) warn({}, describeLeftOut(leftOut));
  return exitCodeFor(result);
}

function describeLeftOut(links: readonly Link[]): string {
  const names = listFirst(
    links.map(({ path, target }) => `${quote(path)} -> ${quote(target)}`),
    5,
  );
  const advice =
    process.platform === 'win32'
      ? 'turn on Developer Mode, or use --format car'
      : 'use another file system, or --format car';
  return `symbolic links cannot be made here, so these were left out: ${names}; to keep them, ${advice} [links-left-out]`;
}

/** Writes the content and the proof. Content that fails changes the result. */
async function save(download: DnslinkDownload, flags: FetchFlags, tally: Tally): Promise<ResolvedDnslink> {
  const { content, close: _, ...proven } = download;
  const finish = (): Promise<void> => saveProof(proven, flags.saveProof);
  try {
    await (content ? writeContent(content, { output: flags.output ?? '-', tally, finish }) : finish());
    return proven;
  } catch (error) {
    return withFailure(proven, error);
  }
}

function checkFlags(flags: FetchFlags, output: string): void {
  const { gateway, from, proof, json, format = 'content' } = flags;
  const refuse = (message: string): never => {
    throw usageError('bad-usage', message);
  };
  if ((gateway === undefined) === (from === undefined)) refuse('fetch needs --gateway URL, or else --from FILE');
  if (from !== undefined && proof !== undefined)
    refuse('a named CAR holds its own proof, so --from cannot go with --proof');
  if (output === '') refuse('-o needs a path');
  if (flags.saveProof !== undefined && `${resolve(flags.saveProof)}${sep}`.startsWith(`${resolve(output)}${sep}`))
    refuse('--save-proof needs a path outside that of -o');
  if (json && output === '-') refuse('--json writes to stdout, so the content needs -o PATH');
  if (format !== 'content' && output === '-' && isTerminal(1)) throw notForTerminal();
}

async function open(
  name: string,
  flags: FetchFlags,
  trust: TrustOptions,
  listeners: Pick<FetchDnslinkOptions, 'onProgress' | 'onGatewayFailure'>,
): Promise<DnslinkDownload> {
  const common = { ...trust, temporaryFolder: folderBeside(flags.output) };
  if (flags.from !== undefined) return openNamedCar(await readSaved(flags.from), { ...common, name });
  // With a named CAR no resolver is needed, so none is looked for until then.
  let opening: Promise<ProofSource> | undefined;
  const source: ProofSource = {
    label: 'the resolver',
    async fetchProof(question, options) {
      opening ??= openSource(flags);
      return (await opening).fetchProof(question, options);
    },
    close: async () => (await opening?.catch(() => undefined))?.close(),
  };
  const { timeout, ...network } = await networkOptions(flags);
  try {
    return await fetchDnslink(name, {
      ...common,
      ...network,
      ...listeners,
      source,
      gateway: flags.gateway!,
      timeout: flags.timeout === undefined ? undefined : timeout,
      namedCar: flags.proof === undefined,
      allowUnsigned: flags.allowUnsigned,
    });
  } finally {
    await source.close();
  }
}

/** Opens a saved named CAR. A file of any other kind is reported as bad input, and not as a bogus proof. */
async function readSaved(path: string): Promise<AsyncIterable<Uint8Array>> {
  const input = new Input(path);
  const start = toLatin1((await input.peek(16)).subarray(0, 16));
  // A named CAR starts with a small version number.
  if (start >= '\x01' && start < '\n') return input.chunks();
  input.close();
  const [, cause = 'it does not start like one'] = FOREIGN.find(([pattern]) => pattern.test(start)) ?? [];
  throw inputError('not-a-named-car', `${input.label} is no named CAR: ${cause}`, { file: input.label });
}
