/** Joins what several resolvers showed into one list of findings, and reports where their answers differ. */
import { toHex } from '../../base/bytes.js';
import { formatRdata } from '../../dns/text/format.js';
import { withSuspect } from '../../proof/report.js';
import { type Draft, draft, type Server } from '../findings.js';
import { type Answer, answerOf } from './answers.js';

/** What one source showed for one expectation. */
export interface SourceResult {
  readonly label: string;
  readonly findings: Draft[];
  /** The answers, by the text of their questions. */
  readonly answers: Map<string, Answer>;
  readonly validUntil: number;
}

/** What all the sources showed for one expectation. Times are Unix seconds, or Infinity where no signature held. */
export interface NameResult {
  readonly findings: Draft[];
  readonly validUntil: number;
  /** What each source showed, where there are several. */
  readonly resolvers?: readonly Pick<SourceResult, 'label' | 'validUntil'>[] | undefined;
  readonly servers?: readonly (Server & { readonly validUntil: number; readonly serial: number | null })[];
}

/** A key that is equal for two copies of one finding. */
export const findingKey = ({ code, name, type, message }: Draft): string => `${code} ${name} ${type} ${message}`;

/** Cuts the text of a set to a length that fits in a message. */
export const shorten = (text: string): string => text.replace(/(?<=.{200}).+/, '…');

/** The items with equal keys, in the order in which each key first appears. */
export function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): T[][] {
  const groups = new Map<string, T[]>();
  for (const item of items) if (!groups.get(keyOf(item))?.push(item)) groups.set(keyOf(item), [item]);
  return [...groups.values()];
}

/** Lists each finding once. A finding that only some of the sources showed names those sources. */
export function combineResults(results: readonly SourceResult[]): NameResult {
  const all = results.flatMap((result) => result.findings.map((finding) => ({ result, finding })));
  const merged = groupBy(all, ({ finding }) => findingKey(finding)).map((copies) => {
    const bySource = new Map(copies.map(({ result, finding }) => [result, finding]));
    const finding = nameSuspects([...bySource.values()]);
    const resolvers = [...bySource.keys()].map(({ label }) => label);
    return bySource.size === results.length ? finding : { ...finding, resolvers };
  });
  const validUntil = Math.min(...results.map((result) => result.validUntil));
  const resolvers = results.length > 1 ? results.map(({ label, validUntil }) => ({ label, validUntil })) : undefined;
  return { findings: [...merged, ...findDisagreements(results)], validUntil, resolvers };
}

/** Says which resolvers may have caused a fault. If any copy came from the zone's own server, none of them did. */
function nameSuspects(copies: readonly Draft[]): Draft {
  const firstHand = copies.find(({ suspect }) => suspect === undefined);
  if (firstHand) return firstHand;
  const [finding, suspect] = [copies[0]!, copies.map((copy) => copy.suspect).join(', ')];
  const message = finding.code === 'network-failure' ? finding.message : withSuspect(finding.message, suspect);
  return { ...finding, suspect, message };
}

/** Signatures and TTLs may differ between sound answers, so only the status and the records are compared. */
function findDisagreements(results: readonly SourceResult[]): Draft[] {
  const all = results.flatMap(({ label, answers }) => [...answers].map(([key, answer]) => ({ label, key, ...answer })));
  return groupBy(all, ({ key }) => key).flatMap((answers) => {
    const { key, question } = answers[0]!;
    const versions = groupBy(answers, ({ evaluation }) => `${evaluation.status} ${answerOf(evaluation).map(toHex)}`);
    const texts = versions.map(([first]) => {
      const records = answerOf(first!.evaluation).map((rdata) => formatRdata(question.type, rdata));
      return `${first!.label} gives ${shorten(records.join(', ') || first!.evaluation.status)}`;
    });
    const message = `the resolvers disagree on ${key}: ${texts.join('; ')}`;
    return versions.length > 1 ? draft('resolvers-disagree', question, message) : [];
  });
}
