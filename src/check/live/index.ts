import { usageError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { formatTime } from '../../base/time.js';
import { formatQuestion, type Question } from '../../dns/message.js';
import type { Resolver } from '../../dns/resolver.js';
import type { Evaluation } from '../../proof/evaluate.js';
import { toProofSource } from '../../proof/prove.js';
import type { ProofSource } from '../../proof/source.js';
import type { RootOptions } from '../../transport/root/index.js';
import type { Expectation } from '../expectation.js';
import type { CheckReport, Draft, Place } from '../findings.js';
import { type CheckOptions, type CheckTime, toCheckTime } from '../options.js';
import { ReportBuilder } from '../report.js';
import type { Seen, ServerCheck } from '../servers/index.js';
import { checkChain, failureToAsk } from './chain.js';
import { type Complain, checkEntry, MAX_NAMES, type NameCheck } from './entry.js';
import { toExpectations } from './expectations.js';
import { Health, ownZone } from './health.js';
import { Probe } from './probe.js';
import { combine, identity, type View } from './views.js';

/** How names are checked. */
export interface NameCheckOptions extends CheckOptions {
  /** Where to ask. Of several, each is asked and their answers are compared. They are left open. */
  readonly source: ProofSource | Resolver | readonly (ProofSource | Resolver)[];
  /**
   * Also asks every address of each zone's own name servers, which the first source finds. Private and loopback ones are
   * asked only if that source, or the `hints` given here, are such too.
   */
  readonly eachServer?: boolean | RootOptions | undefined;
}

const NAMES_AT_ONCE = 16;

/**
 * Proves live names and compares them with what is expected. A broken chain or a failed network is a finding. It
 * rejects only where an entry or an option makes no sense, and then before it asks anything.
 *
 * @example
 * const report = await checkNames(['example.com', { name: 'alice@example.com', bip353: uri }], { source });
 * if (report.status !== 'passed') console.log(report.findings);
 */
export async function checkNames(
  names: readonly (string | NameCheck)[],
  options: NameCheckOptions,
): Promise<CheckReport> {
  const sources = [options?.source].flat().map(toProofSource);
  const time = toCheckTime(options);
  const report = new ReportBuilder(options, time.now);
  if (!Array.isArray(names) || names.length === 0 || sources.length === 0) {
    throw usageError('bad-argument', 'a check needs a list of one or more names, and a source');
  }
  if (names.length > MAX_NAMES) {
    throw usageError('too-many-names', `${names.length} names are over the limit of ${MAX_NAMES} for one check`);
  }
  const planned: (Expectation & { place: Place })[] = [];
  for (const listed of names) {
    const { file, line, ...entry } = (typeof listed === 'string' ? { name: listed } : { ...listed }) as NameCheck;
    const complain: Complain = ([key], message) => {
      const where = file === undefined ? '' : `${printable(file)}:${line}: `;
      const about = key === undefined || key === 'name' ? '' : `${printable(String(key))}: `;
      throw usageError('bad-entry', where + about + message, { file, line });
    };
    checkEntry(entry, complain);
    const expectations = await toExpectations(entry, complain, options.network);
    planned.push(...expectations.map((expectation) => ({ ...expectation, place: { file, line } })));
  }

  // With one moment for the whole run, two rules cannot come to different verdicts on one proof.
  const trust = { anchors: options.anchors, at: new Date(1000 * time.now) };
  const healths = sources.map((source) => new Health(new Probe(source, trust), time));
  const eachServer = await openServerCheck(healths[0]!.probe, time, options);
  const results: Seen[] = [];
  const queue = planned.entries();
  let done = 0;
  const work = async (): Promise<void> => {
    for (const [i, expectation] of queue) {
      const lookAt = (health: Health): Promise<View> => look(expectation, health, time);
      const seen = combine(await Promise.all(healths.map(lookAt)));
      results[i] = (await eachServer?.check(expectation.question, seen, lookAt)) ?? seen;
      options.onProgress?.(++done);
    }
  };
  await Promise.all(Array.from({ length: NAMES_AT_ONCE }, work)).finally(() => eachServer?.close());

  // Advice on a zone is given once, however many of its names are listed.
  const advised = new Set<string>();
  const isNews = (finding: Draft): boolean =>
    finding.severity === 'error' || (!advised.has(identity(finding)) && Boolean(advised.add(identity(finding))));
  for (const [i, { subject, place }] of planned.entries()) {
    const { findings, validUntil, servers } = results[i]!;
    report.add(
      {
        subject,
        ...place,
        validUntil: toTime(validUntil),
        servers: servers?.map((server) => ({ ...server, validUntil: toTime(server.validUntil) })),
      },
      findings.filter(isNews).map((finding) => ({ ...finding, ...place })),
    );
  }
  return report.finish();
}

const toTime = (seconds: number): string | null => (seconds === Infinity ? null : formatTime(seconds));

/** It needs sockets, so it is loaded only where it is asked for. */
async function openServerCheck(
  probe: Probe,
  time: CheckTime,
  { eachServer }: NameCheckOptions,
): Promise<ServerCheck | undefined> {
  if (!eachServer) return undefined;
  return new (await import('../servers/index.js')).ServerCheck(probe, time, eachServer === true ? {} : eachServer);
}

async function look({ question, compare }: Expectation, health: Health, time: CheckTime): Promise<View> {
  const { probe } = health;
  const view: View = { label: probe.label, findings: [], answers: new Map(), validUntil: Infinity };
  const examine = async (asked: Question): Promise<Evaluation> => {
    const answer = await probe.examine(asked);
    view.answers.set(formatQuestion(asked), answer);
    view.findings.push(...checkChain(answer.evaluation, answer.received));
    return answer.evaluation;
  };
  try {
    const first = await examine(question);
    if (view.findings.length === 0) {
      const asked: Question[] = [];
      const sources = { source: probe.recording(asked), aside: probe.recording([]) };
      const compared = await compare(first, { ...probe.trust, ...sources, time });
      view.findings.push(...compared);
      for (const further of asked) if (!view.answers.has(formatQuestion(further))) await examine(further);
      // A broken chain on the way is the cause of whatever the comparison found.
      if (view.findings.length > compared.length) view.findings.splice(0, compared.length);
    }
  } catch (error) {
    view.findings.push(failureToAsk(question, error));
  }
  // A name that is missing by mistake may have been denied by somebody else's zone.
  if (view.findings.some(({ code }) => code === 'no-such-name')) return view;
  const answers = [...view.answers.values()];
  const zone = answers[0] && ownZone(answers[0]);
  if (!zone) return view;
  const { findings, validUntil } = await health.check(zone, answers);
  return { ...view, findings: [...view.findings, ...findings], validUntil };
}
