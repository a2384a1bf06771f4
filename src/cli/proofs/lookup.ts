import { formatHostPort, parseHostPort } from '../../base/address.js';
import { toHex } from '../../base/bytes.js';
import { attempt, DnsproofError, inputError, usageError } from '../../base/errors.js';
import { printable, quote } from '../../base/text.js';
import { followAliases } from '../../dns/aliases.js';
import { formatQuestion, type Question } from '../../dns/message.js';
import { Name } from '../../dns/name.js';
import { typeName } from '../../dns/types.js';
import { parseQuestion } from '../../proof/request.js';
import type { ProvenRecord } from '../../proof/verdict.js';
import { readWireProof } from '../../proof/wire.js';
import { Input } from '../io/input.js';
import { print, printChunk, printError, printJson, printLines, toJson } from '../io/output.js';
import { withProgress } from '../io/terminal.js';
import { describeRecord, formatRow, provenRows } from '../shared/dig.js';
import { EXIT, exitCodeOf, worse } from '../shared/exit.js';
import { explain } from '../shared/hints.js';
import { checkSaveProof } from '../shared/outcome-summary.js';
import { noteJudged } from '../shared/payment-name.js';
import { writeProof } from '../shared/proof-output.js';
import { type ProvenJudged, proveJudged, suggestInspect } from '../shared/prove-judged.js';
import { readQuestions } from '../shared/question.js';
import type { FlagsOf, Invocation } from '../shared/spec.js';
import { errorJson } from '../shared/summary.js';
import { readTrust } from '../shared/trust.js';
import { openSource, using } from '../sources/index.js';
import type { LOOKUP } from './commands.js';

type Flags = FlagsOf<typeof LOOKUP>;

/** A question, or the fault of a batch's line that asks none. */
type Entry = Question | DnsproofError;

/** Questions that wait for their answers at once. */
const MAX_IN_FLIGHT = 32;

export async function run({ args, options }: Invocation<typeof LOOKUP>): Promise<number> {
  const flags = { ...options, resolver: withPort(options) };
  const questions = toQuestions(
    args.filter((word) => word !== undefined),
    flags,
    flags.reverse,
  );
  if (flags.batch !== undefined && questions.length > 0)
    throw usageError('bad-usage', 'give a NAME or --batch FILE, not both');
  if (flags.batch === undefined && questions.length === 0)
    throw usageError('bad-usage', 'lookup needs a NAME, -x ADDRESS or --batch FILE');
  checkSaveProof(flags);
  if (flags.saveProof !== undefined && questions.length !== 1) {
    throw usageError('bad-usage', '--save-proof takes one name and type; prove --batch saves a proof for each of many');
  }
  const trust = await readTrust(flags);

  return using(openSource(flags), async (source) => {
    const ask = (question: Question): Promise<ProvenJudged> =>
      proveJudged(question, { ...trust, source, network: flags.network, includeUnsigned: true });
    if (questions.length !== 1) return lookUpAll(entriesOf(questions, flags), ask, flags, trust.at);
    const question = questions[0]!;
    const proven = await withProgress(flags, `Looking up ${formatQuestion(question)}`, () => ask(question));
    if (proven.proof && flags.saveProof !== undefined) await writeProof(proven.proof, 'hex', flags.saveProof);
    const exit = await show(question, proven, flags, trust.at, printJson);
    suggestInspect(flags, proven.verdict);
    return exit;
  });
}

function toQuestions(words: readonly string[], flags: Flags, reverse?: string): Question[] {
  return readQuestions(words, flags.type ?? [], reverse).map(({ name, type }) => parseQuestion(name!, type ?? 'A'));
}

/** Gives `-p` to each plain DNS server that is named with no port. */
function withPort({ resolver, port }: Flags): readonly string[] | undefined {
  if (port === undefined) return resolver;
  if (!/^\d{1,5}$/.test(port) || Number(port) > 0xffff)
    throw usageError('bad-usage', `-p takes a port, not ${quote(port)}`);
  const servers = (resolver ?? []).map((spec) => {
    const [, scheme = '', server = '', certificateName = ''] =
      /^((?:udp|tcp|tls):\/\/)?([^#]*)(#.*)?$/i.exec(spec) ?? [];
    // A bare word names a provider, the system's resolvers or the root, and those have no port to change.
    const address =
      !scheme && /^[a-z]\w*$/i.test(server) && server !== 'localhost'
        ? undefined
        : attempt(() => parseHostPort(server, Number(port)));
    return !address || address instanceof DnsproofError
      ? undefined
      : scheme + formatHostPort(address) + certificateName;
  });
  if (servers.some(Boolean)) return servers.map((server, i) => server ?? resolver![i]!);
  throw usageError('bad-usage', '-p needs a server’s address, as in -r 127.0.0.1 -p 5353');
}

/** The questions of the command line, or of each line of `--batch`. A bad line does not stop the others. */
async function* entriesOf(questions: readonly Question[], flags: Flags): AsyncGenerator<Entry> {
  if (flags.batch === undefined) return yield* questions;
  const { readLines, splitFields } = await import('./bulk/lines.js');
  const input = new Input(flags.batch);
  for await (const lines of readLines(input, MAX_IN_FLIGHT)) {
    for (const { line, text } of lines) {
      const read = attempt(() => {
        if (text === undefined) throw inputError('input-too-large', 'the line is over the limit of 1 MiB');
        const words = splitFields(text);
        return words[0] === '-x' ? toQuestions(words.slice(2), flags, words[1] ?? '') : toQuestions(words, flags);
      });
      if (!(read instanceof DnsproofError)) yield* read;
      else yield inputError(read.code, `${input.label}, line ${line}: ${read.message}`, { file: input.label, line });
    }
  }
}

/** Shows the answers in the order of the questions, and returns the worst exit code. */
async function lookUpAll(
  entries: AsyncGenerator<Entry>,
  ask: (question: Question) => Promise<ProvenJudged>,
  flags: Flags,
  at: Date | undefined,
): Promise<number> {
  const { inOrder } = await import('./bulk/run.js');
  const printJsonLine = (value: unknown): void => print(`${toJson(value)}\n`);
  const answer = async (entry: Entry): Promise<{ question?: Question; result: ProvenJudged | DnsproofError }> => {
    if (entry instanceof DnsproofError) return { result: entry };
    const result = await ask(entry).catch((error: unknown) => {
      if (error instanceof DnsproofError) return error;
      throw error;
    });
    return { question: entry, result };
  };
  let exit: number | undefined;
  for await (const { question, result } of inOrder(entries, answer, () => MAX_IN_FLIGHT)) {
    const isError = result instanceof DnsproofError;
    if (isError && flags.json)
      printJsonLine({
        ...(question && { name: String(question.name), type: typeName(question.type) }),
        ...errorJson(result),
      });
    else if (isError)
      printError(`dnsproof: ${question ? `${formatQuestion(question)}: ` : ''}${printable(explain(result))}`);
    const code = isError ? exitCodeOf(result.kind) : await show(question!, result, flags, at, printJsonLine);
    exit = worse(exit ?? EXIT.OK, code);
    // This waits for a slow reader, and ends the run once the reader has gone.
    await printChunk('');
  }
  if (exit === undefined) throw inputError('empty-input', 'the input has no lines to work on');
  return exit;
}

/** Prints one answer, and returns its exit code. */
async function show(
  question: Question,
  proven: ProvenJudged,
  flags: Flags,
  at: Date | undefined,
  writeJson: (value: unknown) => void,
): Promise<number> {
  const { verdict, proof } = proven;
  const unverified = claimedRecords(question, proven);
  // A payment name's records are an order to pay, which BIP 353 forbids without DNSSEC.
  const isAllowed =
    flags.allowUnsigned && !('payable' in verdict) && unverified?.some(({ type }) => type === typeName(question.type));
  const rows = [...provenRows(proven), ...(isAllowed ? unverified! : [])];
  const comments = isAllowed ? [] : (unverified ?? []).map((row) => `; unverified: ${formatRow(row)}`);
  if (flags.json) writeJson({ ...verdict, unverified, proof: proof && toHex(proof) });
  else printLines(flags.short ? rows.map(({ data }) => data) : [...rows.map(formatRow), ...comments]);
  await noteJudged(flags, verdict, at);
  return isAllowed ? EXIT.OK : exitCodeOf(verdict.status);
}

/** What the source says of a name that is proven to be unsigned, from where the proven aliases end. */
function claimedRecords({ name, type }: Question, { verdict, proof }: ProvenJudged): ProvenRecord[] | undefined {
  if (verdict.status !== 'insecure' || !proof) return undefined;
  const last = verdict.aliases.at(-1);
  const question = { name: last ? Name.fromText(last.target) : name, type };
  const { aliases, answers } = followAliases(readWireProof(proof).records, question);
  return [...aliases, ...answers].map(describeRecord);
}
