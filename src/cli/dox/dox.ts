import { toHex } from '../../base/bytes.js';
import { networkError, usageError } from '../../base/errors.js';
import { parseOwner } from '../../dns/address.js';
import { exchange, requireAnswer } from '../../dns/exchange.js';
import { formatQuestion, type Question } from '../../dns/message.js';
import type { Resolver } from '../../dns/resolver.js';
import { parseType, typeName } from '../../dns/types.js';
import type { TrustOptions } from '../../proof/options.js';
import { parseQuestion } from '../../proof/request.js';
import type { DoxResolver } from '../../protocols/dox/resolver.js';
import { printJson, printLines, warn } from '../io/output.js';
import { withProgress } from '../io/terminal.js';
import { type Answered, formatDig, formatShort, replyJson } from '../shared/dig.js';
import { EXIT, exitCodeOf } from '../shared/exit.js';
import { noteJudged } from '../shared/payment-name.js';
import { type ProvenJudged, proveJudged } from '../shared/prove-judged.js';
import { readWords } from '../shared/question.js';
import type { Invocation } from '../shared/spec.js';
import { readTrust } from '../shared/trust.js';
import { using } from '../sources/index.js';
import { openXmppResolver } from '../sources/xmpp.js';
import type { DOX, DoxFlags } from './commands.js';

export async function run({ args, options: flags }: Invocation<typeof DOX>): Promise<number> {
  const { name, type: given } = readWords(args, flags.reverse);
  if (name === undefined) return discover(flags);
  const type = given ?? 'A';
  if (flags.noVerify && flags.saveProof !== undefined) {
    throw usageError('bad-usage', '--no-verify fetches no proof, so it cannot go with --save-proof');
  }
  const question = flags.noVerify
    ? { name: parseOwner(name, parseType(type)), type: parseType(type) }
    : parseQuestion(name, type);
  const trust = await readTrust(flags);
  const { answered, proven } = await using(openXmppResolver(flags.to, flags), (resolver) =>
    withProgress(flags, `Asking ${resolver.label} for ${formatQuestion(question)}`, async () => {
      if (flags.discover) await requireDox(resolver);
      if (flags.noVerify) return { answered: await ask(resolver, question), proven: undefined };
      return askAndProve(resolver, question, { ...trust, network: flags.network });
    }),
  );

  if (proven?.proof && flags.saveProof !== undefined) {
    await (await import('../shared/proof-output.js')).writeProof(proven.proof, 'hex', flags.saveProof);
  }
  if (flags.json) printJson(toJson(answered, proven));
  else printLines(flags.short ? formatShort(answered, proven) : formatDig(answered, proven));
  if (proven) await noteJudged(flags, proven.verdict, trust.at);
  else warn(flags, `this answer is unverified: it is only what ${answered.server} says`);
  return proven ? exitCodeOf(proven.verdict.status) : EXIT.OK;
}

async function discover(flags: DoxFlags): Promise<number> {
  if (!flags.discover) throw usageError('bad-usage', 'dox needs a NAME, or --discover');
  return using(openXmppResolver(flags.to, flags), async (resolver) => {
    await withProgress(flags, `Asking ${resolver.label} what it offers`, () => requireDox(resolver));
    if (flags.json) printJson({ status: 'supported', resolver: resolver.label });
    else printLines([`${resolver.label} supports DNS over XMPP`]);
    return EXIT.OK;
  });
}

async function requireDox(resolver: DoxResolver): Promise<void> {
  if (await resolver.supportsDox()) return;
  throw networkError('dox-unsupported', `${resolver.label} does not list urn:xmpp:dox:0 among its features`);
}

async function ask(resolver: Resolver, question: Question): Promise<Answered> {
  const start = performance.now();
  const { message, bytes } = await exchange(resolver, question, { dnssec: false });
  requireAnswer(resolver, question, message);
  return { question, message, bytes, server: resolver.label, milliseconds: Math.round(performance.now() - start) };
}

/** The verdict is about the reply that is shown, and is bogus if any part of that reply is. */
async function askAndProve(
  resolver: Resolver,
  question: Question,
  options: TrustOptions & Pick<DoxFlags, 'network'>,
): Promise<{ answered: Answered; proven: ProvenJudged }> {
  const start = Date.now();
  const { reply, ...proven } = await proveJudged(question, { ...options, source: resolver, includeReply: {} });
  const { message, bytes, received } = reply!;
  return { answered: { question, message, bytes, server: resolver.label, milliseconds: received - start }, proven };
}

function toJson(answered: Answered, proven: ProvenJudged | undefined): object {
  const { name, type } = answered.question;
  const outcome = proven
    ? { ...proven.verdict, proof: proven.proof && toHex(proven.proof) }
    : { status: 'unverified', name: String(name), type: typeName(type), records: [] };
  return { ...outcome, resolver: answered.server, reply: replyJson(answered) };
}
