/** The check of live names: it runs each expectation at each source, and gathers the findings into a report. */
import { abortable, onAbort } from '../../base/abortable.js';
import { usageError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { formatTime } from '../../base/time.js';
import { formatQuestion, type Question } from '../../dns/message.js';
import type { Resolver } from '../../dns/resolver.js';
import { TYPE } from '../../dns/types.js';
import { toProofSource } from '../../proof/prove.js';
import type { ProofSource } from '../../proof/source.js';
import type { RootOptions } from '../../transport/root/index.js';
import { type CheckReport, type Draft, draft, isIgnored, type Place } from '../findings.js';
import { type CheckOptions, type CheckTime, toCheckTime } from '../options.js';
import { ReportBuilder } from '../report.js';
import type { ServerCheck } from '../servers/index.js';
import type { CheckState } from '../state/file.js';
import { KeyTracker } from '../state/index.js';
import { type Answer, checkChain, failureToAsk } from './answers.js';
import type { ServerOptions } from './dane.js';
import { type Complain, checkEntry, MAX_NAMES, type NameCheck, readSettings } from './entry.js';
import { type Expectation, toExpectations } from './expectations.js';
import { CachedSource } from './lookups.js';
import { combineResults, findingKey, type NameResult, type SourceResult } from './resolvers.js';
import { ZoneChecker, zoneOf } from './zone.js';

/** How names are checked. */
export interface NameCheckOptions extends CheckOptions, Omit<ServerOptions, 'signal'> {
  /** Where to ask. If there are several sources, each is asked and their answers are compared. None is closed. */
  readonly source: ProofSource | Resolver | readonly (ProofSource | Resolver)[];
  /**
   * Also asks every address of each zone's own name servers, which the first source finds. Private and loopback ones are
   * asked only if that source, or the `hints` given here, are such too.
   */
  readonly eachServer?: boolean | RootOptions | undefined;
  /**
   * What earlier checks saw, from `createCheckState` or `parseCheckState`. With it, a rollover that is too fast for
   * caches is an error. It is brought up to date when the check resolves.
   */
  readonly state?: CheckState | undefined;
}

const MAX_CONCURRENT_NAMES = 16;

/**
 * Proves live names and compares them with what is expected. A broken chain or a failed network is a finding. It
 * rejects only where an entry or an option makes no sense, and then before it asks anything.
 *
 * @example
 * const report = await checkNames(['example.com', { name: 'alice@example.com', bip353: uri }], { source });
 * if (report.status !== 'passed') console.log(report.findings);
 */
export function checkNames(names: readonly (string | NameCheck)[], options: NameCheckOptions): Promise<CheckReport> {
  return abortable(options?.signal, () => checkEach(names, options));
}

async function checkEach(names: readonly (string | NameCheck)[], options: NameCheckOptions): Promise<CheckReport> {
  const sources = [options?.source].flat().map(toProofSource);
  const time = toCheckTime(options);
  const report = new ReportBuilder(options, time.now);
  if (!Array.isArray(names) || names.length === 0 || sources.length === 0) {
    throw usageError('bad-argument', 'a check needs a list of one or more names, and a source');
  }
  if (names.length > MAX_NAMES) {
    throw usageError('too-many-names', `${names.length} names are over the limit of ${MAX_NAMES} for one check`);
  }
  const tracker = options.keys || options.state !== undefined ? new KeyTracker(options, time.now) : undefined;
  const planned: (Expectation & { place: Place; time: CheckTime; ignore: readonly string[] })[] = [];
  for (const listed of names) {
    const { file, line, ...entry } = (typeof listed === 'string' ? { name: listed } : { ...listed }) as NameCheck;
    const complain: Complain = ([key], message) => {
      const where = file === undefined ? '' : `${printable(file)}:${line}: `;
      const about = key === undefined || key === 'name' ? '' : `${printable(String(key))}: `;
      throw usageError('bad-entry', where + about + message, { file, line });
    };
    checkEntry(entry, complain);
    const expectations = await toExpectations(entry, complain, options);
    const minValidity = readSettings(entry, complain) ?? time.minValidity;
    const settings = { place: { file, line }, time: { ...time, minValidity }, ignore: entry.ignore ?? [] };
    planned.push(...expectations.map((expectation) => ({ ...expectation, ...settings })));
  }

  // With one moment for the whole run, two rules cannot come to different verdicts on one proof.
  const trust = { anchors: options.anchors, at: new Date(1000 * time.now) };
  const questions = planned.map(({ question }) => question);
  const checkers = sources.map(
    (source) => new ZoneChecker(new CachedSource(source, trust, options.signal), questions, time),
  );
  const eachServer = await openServerCheck(checkers[0]!, time, options);
  const results: NameResult[] = [];
  const queue = planned.entries();
  let done = 0;
  const work = async (): Promise<void> => {
    for (const [i, expectation] of queue) {
      options.signal?.throwIfAborted();
      const checkAt = async (checker: ZoneChecker): Promise<SourceResult> => {
        const result = await checkName(expectation, checker, expectation.time);
        await tracker?.observe(i, checker.source, result);
        return result;
      };
      const known = combineResults(await Promise.all(checkers.map(checkAt)));
      results[i] = (await eachServer?.check(expectation.question, known, checkAt)) ?? known;
      options.onProgress?.(++done);
    }
  };
  const stopListening = onAbort(options.signal, () => void eachServer?.close());
  await Promise.all(Array.from({ length: MAX_CONCURRENT_NAMES }, work))
    .finally(stopListening)
    .finally(() => eachServer?.close());
  // A check that was cut short must leave the state as it was.
  options.signal?.throwIfAborted();
  const keys = await tracker?.finish(results);

  // A warning or notice on a zone is given once, however many of its names are listed.
  const advised = new Set<string>();
  const isNew = (finding: Draft): boolean =>
    finding.severity === 'error' || (!advised.has(findingKey(finding)) && Boolean(advised.add(findingKey(finding))));
  for (const [i, { subject, place, ignore }] of planned.entries()) {
    const { findings, validUntil, resolvers, servers } = results[i]!;
    report.add(
      {
        subject,
        ...place,
        validUntil: toTime(validUntil),
        resolvers: resolvers?.map((one) => ({ ...one, validUntil: toTime(one.validUntil) })),
        servers: servers?.map((server) => ({ ...server, validUntil: toTime(server.validUntil) })),
      },
      findings
        .filter((finding) => !isIgnored(finding, ignore) && isNew(finding))
        .map((finding) => ({ ...finding, ...place })),
    );
  }
  return { ...report.finish(), ...(options.keys && { keys }) };
}

const toTime = (seconds: number): string | null => (seconds === Infinity ? null : formatTime(seconds));

/** The check of each server needs Node's sockets, so its code is loaded only when it is asked for. */
async function openServerCheck(
  checker: ZoneChecker,
  time: CheckTime,
  { eachServer }: NameCheckOptions,
): Promise<ServerCheck | undefined> {
  if (!eachServer) return undefined;
  return new (await import('../servers/index.js')).ServerCheck(checker, time, eachServer === true ? {} : eachServer);
}

/** Checks one expectation at one source: the chain of each answer, the records, and then the zone that holds them. */
async function checkName(expectation: Expectation, checker: ZoneChecker, time: CheckTime): Promise<SourceResult> {
  const { source } = checker;
  const findings: Draft[] = [];
  const answers = new Map<string, Answer>();
  const lookUp = async (question: Question): Promise<Answer> => {
    const answer = await source.lookUp(question);
    answers.set(formatQuestion(question), answer);
    const undelegated = await findMissingDelegation(answer, source);
    const isMeant = expectation.allowsUnsigned && answer.evaluation.status === 'insecure';
    if (undelegated) findings.push(undelegated);
    else if (!isMeant) findings.push(...checkChain(answer.evaluation, answer.received));
    return answer;
  };
  try {
    const { evaluation } = await lookUp(expectation.question);
    if (findings.length === 0) {
      const asked: Question[] = [];
      const sources = { source: source.recording(asked), guessSource: source.recording([]) };
      const mismatches = await expectation.compare(evaluation, { ...source.trust, ...sources, time });
      findings.push(...mismatches);
      for (const question of asked) if (!answers.has(formatQuestion(question))) await lookUp(question);
      // If one of the comparison's own questions has a broken chain, that is the cause of the mismatches.
      if (findings.length > mismatches.length) findings.splice(0, mismatches.length);
    }
  } catch (error) {
    findings.push(failureToAsk(expectation.question, error));
  }
  const result = { label: source.label, findings, answers, validUntil: Infinity };
  const [first] = answers.values();
  const zone = first && zoneOf(first);
  // A mistyped name may have been denied by somebody else's zone, such as a top-level domain, which is not checked.
  if (!zone || findings.some(({ code }) => code === 'no-such-name')) return result;
  const checked = await checker.check(zone, [...answers.values()], time);
  return { ...result, findings: [...findings, ...checked.findings], validUntil: checked.validUntil };
}

/**
 * A server that holds a zone and its parent answers for the child even if the parent has no NS records for it. Validators
 * then reject the child's answers, signed or not, since the parent proves that no zone starts there.
 */
async function findMissingDelegation({ evaluation, reply }: Answer, source: CachedSource): Promise<Draft | undefined> {
  if (evaluation.status !== 'bogus') return undefined;
  const { cause, links } = evaluation;
  const parent = links.findLast(({ set }) => set.type === TYPE.DNSKEY)?.set.name;
  if (!parent || !['missing-ds', 'missing-signature', 'missing-answer'].includes(cause.code)) return undefined;
  // A signed child names itself in its signatures. An unsigned one shows where it starts in its SOA.
  const soaReply = cause.code === 'missing-ds' ? reply : (await source.tryLookUp({ ...cause, type: TYPE.SOA }))?.reply;
  const records = [...(soaReply?.message.answers ?? []), ...(soaReply?.message.authorities ?? [])];
  const child = cause.code === 'missing-ds' ? cause.name : records.find(({ type }) => type === TYPE.SOA)?.name;
  if (!child?.isBelow(parent)) return undefined;
  const ds = await source.tryLookUp({ name: child, type: TYPE.DS });
  // If the parent had a delegation with no DS, the name would have been proven unsigned, and would not be bogus.
  if (ds?.evaluation.status !== 'nxdomain' && ds?.evaluation.status !== 'nodata') return undefined;
  const message = `${child} is served as a zone, but ${parent} does not delegate it, so validators reject its answers; add its NS records to ${parent}, and its DS if it is signed`;
  return draft('missing-delegation', { name: child, type: TYPE.NS }, message);
}
