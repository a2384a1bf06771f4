/** The `dane` and `sshfp` entries, which check running servers against a name's proven records. */
import type { Abortable } from '../../base/abortable.js';
import { parseName } from '../../dns/idna.js';
import type { Question } from '../../dns/message.js';
import { TYPE } from '../../dns/types.js';
import { proveQuestion, toProofSource } from '../../proof/prove.js';
import type { DaneCheck, DaneProblem, LookupOptions, ServerStatus } from '../../protocols/dane/index.js';
import type { NetworkOptions } from '../../transport/options.js';
import { type Draft, draft, type FindingCode } from '../findings.js';
import type { NameCheck } from './entry.js';
import { orFailure } from './lookups.js';

/**
 * How the servers of `dane` and `sshfp` entries are reached. `ca` holds the root certificates for TLSA usages 0 and 1.
 */
export type ServerOptions = Pick<NetworkOptions, 'timeout' | 'proxy' | 'ca'> & Abortable;

/** The part of an `Expectation` that these entries need. */
interface ServerExpectation {
  readonly subject: string;
  readonly question: Question;
  compare(evaluation: unknown, options: LookupOptions): Promise<Draft[]>;
}

/** The DANE code and its X.509 parser are imported only by a check that has a `dane` or `sshfp` entry. */
const load = () => import('../../protocols/dane/index.js');

export function expectServers({ name: text, dane, sshfp }: NameCheck, given: ServerOptions): ServerExpectation[] {
  const { timeout, proxy, ca, signal } = given;
  const network = { timeout, proxy, ca, signal };
  const expectations: ServerExpectation[] = [];
  if (dane !== undefined) {
    const question = { name: parseName(text), type: dane === 'mx' ? TYPE.MX : TYPE.A };
    const service = dane === 'mx' ? { mx: true } : { port: dane };
    const compare = async (options: LookupOptions): Promise<Draft[]> => {
      const result = await (await load()).checkDane(text, { ...options, ...network, ...service });
      const about = { ...question, type: TYPE.TLSA };
      const faults = result.hosts.flatMap(({ host, port, tlsaName, checks, ...rest }) =>
        (checks.length > 0 ? checks : [{ ...rest, address: null }]).flatMap((check: DaneCheck) => {
          const server = [`${host.slice(0, -1)}:${port}`, check.address, check.certificate?.keyType];
          return toFinding('dane-mismatch', about, server, check, `${tlsaName} IN TLSA`);
        }),
      );
      const whole = result.hosts.length === 0 || isUnchecked(result.hosts) ? [result] : [];
      return [
        ...faults,
        ...whole.flatMap((one) => toFinding('dane-mismatch', about, [], one)),
        ...toWarnings('tlsa-record', about, result.warnings),
      ];
    };
    expectations.push({ subject: `${question.name} DANE ${dane}`, question, compare: oncePerAnswers(compare) });
  }
  if (sshfp) {
    const question = { name: parseName(text), type: TYPE.SSHFP };
    const port = sshfp === true ? 22 : sshfp;
    const compare = async (options: LookupOptions): Promise<Draft[]> => {
      const result = await (await load()).checkSshfp(`${question.name}:${port}`, { ...options, ...network });
      const faults = result.checks.flatMap((check) =>
        toFinding('sshfp-mismatch', question, [check.address, check.key?.type], check, `${result.sshfpName} IN SSHFP`),
      );
      const whole = isUnchecked(result.checks) ? toFinding('sshfp-mismatch', question, [], result) : [];
      return [...faults, ...whole, ...toWarnings('sshfp-record', question, result.warnings)];
    };
    expectations.push({ subject: `${question.name} SSHFP ${port}`, question, compare: oncePerAnswers(compare) });
  }
  return expectations;
}

/** Whether no server could be checked. The status of the whole result then says why. */
function isUnchecked(outcomes: readonly { readonly status: ServerStatus }[]): boolean {
  return outcomes.every(({ status }) => status === 'skipped');
}

const CODES: Readonly<Partial<Record<ServerStatus, FindingCode>>> = {
  skipped: 'family-unreachable',
  nodata: 'no-records',
  nxdomain: 'no-such-name',
  insecure: 'unsigned',
  unreachable: 'network-failure',
};

/**
 * Turns one server's outcome into a finding. `owner` is the name, class and type to write before the record that would
 * fix it.
 */
function toFinding(
  mismatch: FindingCode,
  question: Question,
  server: readonly (string | null | undefined)[],
  { status, reason, fix }: Pick<DaneCheck, 'status' | 'reason' | 'fix'>,
  owner = '',
): Draft[] {
  if (status === 'secure') return [];
  const where = server.filter(Boolean).join(' ');
  const advice = fix ? `. If the server is your own, publish ${owner} ${fix}` : '';
  const message = `${where && `${where}: `}${reason!.message}${advice}`;
  return [{ ...draft(CODES[status] ?? mismatch, question, message), cause: reason!.code }];
}

/**
 * Turns warnings into findings. A check saves no proof, so it leaves out the warning that the answers do not fit into
 * one.
 */
function toWarnings(code: FindingCode, question: Question, warnings: readonly DaneProblem[]): Draft[] {
  return warnings
    .filter((warning) => warning.code !== 'proof-not-joined')
    .map((warning) => ({ ...draft(code, question, warning.message), cause: warning.code }));
}

/**
 * A check compares a name once for each resolver and name server. The findings for one of them stand for any other that
 * gives the same answers, so that a mail server is not contacted a dozen times.
 */
function oncePerAnswers(compare: (options: LookupOptions) => Promise<Draft[]>): ServerExpectation['compare'] {
  const runs: { asked: Question[]; answers: string; findings: Draft[] }[] = [];
  const answersTo = async (asked: readonly Question[], options: LookupOptions): Promise<string> => {
    const answers = await Promise.all(asked.map((question) => orFailure(proveQuestion(question, options))));
    return JSON.stringify(
      answers.map((one) => ('verdict' in one ? [one.verdict.status, one.verdict.aliases, one.verdict.records] : 0)),
    );
  };
  const run = async (options: LookupOptions): Promise<Draft[]> => {
    for (const { asked, answers, findings } of runs) if ((await answersTo(asked, options)) === answers) return findings;
    const asked: Question[] = [];
    const own = toProofSource(options.source);
    const fetchProof: typeof own.fetchProof = (question, rest) => {
      asked.push(question);
      return own.fetchProof(question, rest);
    };
    const findings = await compare({ ...options, source: { ...own, fetchProof } });
    runs.push({ asked, answers: await answersTo(asked, options), findings });
    return findings;
  };
  let last: Promise<unknown> = Promise.resolve();
  return (_, { source, anchors, at }) => {
    const next = last.then(() => run({ source, anchors, at }));
    last = next.catch(() => {});
    return next;
  };
}
