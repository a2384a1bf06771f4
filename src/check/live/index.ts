import { toHex } from '../../base/bytes.js';
import { DnsproofError, usageError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { formatTime } from '../../base/time.js';
import { formatQuestion, type Question } from '../../dns/message.js';
import type { Resolver } from '../../dns/resolver.js';
import { formatRdata } from '../../dns/text/format.js';
import type { Evaluation } from '../../proof/evaluate.js';
import { toProofSource } from '../../proof/prove.js';
import type { ProofSource } from '../../proof/source.js';
import { type CheckReport, type Draft, draft, type Place, ReportBuilder } from '../findings.js';
import { type CheckOptions, type Horizon, toHorizon } from '../options.js';
import { type Complain, checkEntry, type NameCheck } from './entry.js';
import { answerOf, type Expectation, toExpectations } from './expectations.js';
import { checkChain, checkOwnZone, ownZone } from './health.js';
import { Probe } from './probe.js';

/** How names are checked. */
export interface NameCheckOptions extends CheckOptions {
  /** Where to ask. Of several, each is asked and their answers are compared. They are left open. */
  readonly source: ProofSource | Resolver | readonly (ProofSource | Resolver)[];
}

/** What one source showed for one expectation. */
interface View {
  readonly label: string;
  readonly findings: Draft[];
  /** By question. */
  readonly answers: Map<string, { question: Question; evaluation: Evaluation }>;
  validUntil: number;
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
  const horizon = toHorizon(options);
  const report = new ReportBuilder(options);
  if (!Array.isArray(names) || names.length === 0 || sources.length === 0) {
    throw usageError('bad-argument', 'a check needs a list of one or more names, and a source');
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
  const trust = { anchors: options.anchors, at: new Date(1000 * horizon.now) };
  const probes = sources.map((source) => new Probe(source, trust));
  const views: View[][] = [];
  const queue = planned.entries();
  let done = 0;
  const work = async (): Promise<void> => {
    for (const [i, expectation] of queue) {
      views[i] = await Promise.all(probes.map((probe) => look(expectation, probe, horizon)));
      options.onProgress?.(++done);
    }
  };
  await Promise.all(Array.from({ length: NAMES_AT_ONCE }, work));

  // Advice on a zone is given once, however many of its names are listed.
  const advised = new Set<string>();
  const isNews = (finding: Draft): boolean =>
    finding.severity === 'error' || (!advised.has(identity(finding)) && Boolean(advised.add(identity(finding))));
  for (const [i, { subject, place }] of planned.entries()) {
    const validUntil = Math.min(...views[i]!.map((view) => view.validUntil));
    const findings = [...merge(views[i]!), ...findDisagreements(views[i]!)].filter(isNews);
    report.add(
      { subject, ...place, validUntil: validUntil === Infinity ? null : formatTime(validUntil) },
      findings.map((finding) => ({ ...finding, ...place })),
    );
  }
  return report.finish();
}

async function look({ question, compare }: Expectation, probe: Probe, horizon: Horizon): Promise<View> {
  const view: View = { label: probe.label, findings: [], answers: new Map(), validUntil: Infinity };
  const examine = async (asked: Question): Promise<Evaluation> => {
    const evaluation = await probe.examine(asked);
    view.answers.set(formatQuestion(asked), { question: asked, evaluation });
    view.findings.push(...checkChain(evaluation));
    return evaluation;
  };
  try {
    const first = await examine(question);
    if (view.findings.length === 0) {
      const asked: Question[] = [];
      view.findings.push(...(await compare(first, { ...probe.trust, source: probe.recording(asked) })));
      for (const further of asked) if (!view.answers.has(formatQuestion(further))) await examine(further);
    }
    // A name that is missing by mistake may have been denied by somebody else's zone.
    const zone = view.findings.some(({ code }) => code === 'no-such-name') ? undefined : ownZone(question, first);
    if (!zone) return view;
    const evaluations = [...view.answers.values()].map(({ evaluation }) => evaluation);
    const { findings, validUntil } = await checkOwnZone(zone, evaluations, probe, horizon);
    view.findings.push(...findings);
    view.validUntil = validUntil;
  } catch (error) {
    if (!(error instanceof DnsproofError) || (error.kind !== 'network' && error.kind !== 'refused')) throw error;
    const code = error.kind === 'network' ? 'network-failure' : 'limit-exceeded';
    view.findings.push({ ...draft(code, question, error.message), cause: error.code });
  }
  return view;
}

const identity = ({ code, name, type, message }: Draft): string => `${code} ${name} ${type} ${message}`;

/** Each finding once. One that only some sources showed names them. */
function merge(views: readonly View[]): Draft[] {
  const merged = new Map<string, { finding: Draft; seenIn: Set<View> }>();
  for (const view of views) {
    for (const finding of view.findings) {
      const known = merged.get(identity(finding)) ?? { finding, seenIn: new Set() };
      merged.set(identity(finding), known);
      known.seenIn.add(view);
    }
  }
  return [...merged.values()].map(({ finding, seenIn }) =>
    seenIn.size === views.length ? finding : { ...finding, resolvers: [...seenIn].map(({ label }) => label) },
  );
}

/** Signatures and TTLs may differ between sound answers, so only the status and the records are compared. */
function findDisagreements(views: readonly View[]): Draft[] {
  const questions = new Map(views.flatMap(({ answers }) => [...answers].map(([key, { question }]) => [key, question])));
  return [...questions].flatMap(([key, question]) => {
    const versions = new Map<string, string>();
    for (const { label, answers } of views) {
      const evaluation = answers.get(key)?.evaluation;
      if (!evaluation) continue;
      const rdatas = answerOf(evaluation);
      const version = `${evaluation.status} ${rdatas.map(toHex)}`;
      const text = rdatas.map((rdata) => formatRdata(question.type, rdata)).join(', ') || evaluation.status;
      if (!versions.has(version)) versions.set(version, `${label} gives ${text.replace(/(?<=.{200}).+/, '…')}`);
    }
    const message = `the resolvers disagree on ${key}: ${[...versions.values()].join('; ')}`;
    return versions.size > 1 ? draft('resolvers-disagree', question, message) : [];
  });
}
