import { usageError } from '../../base/errors.js';
import { formatTime } from '../../base/time.js';
import { ALGORITHMS } from '../../crypto/algorithms.js';
import { algorithmName, readDnskey } from '../../dns/dnssec.js';
import { parseName } from '../../dns/idna.js';
import { type Include, parseZone } from '../../dns/text/zone.js';
import { TYPE } from '../../dns/types.js';
import { adviseOnExpiry, adviseOnKey, type Expiring } from '../advice.js';
import { type CheckReport, type Draft, draft, ReportBuilder } from '../findings.js';
import { type CheckOptions, type Horizon, toHorizon } from '../options.js';
import { readable } from '../rdata.js';
import { type ChainPart, checkLink } from './link.js';
import { lintRecords } from './lint.js';
import { type LoadedZone, loadZone } from './load.js';
import { checkNsec } from './nsec.js';
import { announcedChains, checkNsec3 } from './nsec3.js';
import { checkCoverage, checkStructure } from './structure.js';
import type { Node } from './tree.js';

/** A zone in master-file text. */
export interface ZoneInput {
  readonly content: Uint8Array | string;
  /** Names it in findings and errors. */
  readonly file?: string | undefined;
  /** Completes relative names until the text gives an origin. */
  readonly origin?: string | undefined;
}

/** How zones are checked. */
export interface ZoneCheckOptions extends CheckOptions {
  /** Reads the file that a `$INCLUDE` names. Without it, `$INCLUDE` and `$GENERATE` are refused. */
  readonly include?: Include | undefined;
}

/** All that is kept of a zone while the next is read. */
interface Examined extends ChainPart {
  readonly file: string | undefined;
  readonly size: number;
  readonly isSigned: boolean;
  /** Missing where no signature could be checked. */
  readonly validUntil?: number | undefined;
  readonly findings: readonly Draft[];
}

/**
 * Checks whole signed zones, with no network. With `anchors` it also checks each zone's link to its parent, whose DS
 * must be an anchor or stand in another of the zones. It rejects with an `input` error where a zone does not parse.
 *
 * @example
 * const report = await checkZones([{ file, content: await readFile(file) }], { minValidity: 7 * 86_400 });
 * for (const { line, code, message } of report.findings) console.log(line, code, message);
 */
export async function checkZones(
  zones: Iterable<ZoneInput> | AsyncIterable<ZoneInput>,
  options: ZoneCheckOptions = {},
): Promise<CheckReport> {
  const horizon = toHorizon(options);
  const report = new ReportBuilder(options);
  const misuse = usageError('bad-argument', 'the zones must be a list of one or more `{ content }`');
  if (!(Symbol.iterator in Object(zones) || Symbol.asyncIterator in Object(zones))) throw misuse;
  const examined: Examined[] = [];
  for await (const zone of zones) {
    if (typeof zone?.content !== 'string' && !(zone?.content instanceof Uint8Array)) throw misuse;
    const { content, file } = zone;
    const origin = zone.origin === undefined ? undefined : parseName(zone.origin);
    const records = parseZone(content, { file, origin, include: options.include });
    const loaded = await loadZone(records, file, horizon, options.onProgress);
    const lints = await lintRecords(loaded, { at: new Date(1000 * horizon.now), network: options.network });
    examined.push({ file, ...(await examine(loaded, lints, horizon)) });
  }
  if (examined.length === 0) throw misuse;

  for (const zone of examined) {
    const { apex, file, size, validUntil } = zone;
    const link = validUntil === undefined ? undefined : checkLink(zone, examined, options.anchors, horizon.now);
    const about = {
      subject: String(apex.name),
      file,
      validUntil: Number.isFinite(validUntil) ? formatTime(validUntil!) : null,
      zone: { origin: String(apex.name), records: size, linked: link?.linked ?? false },
    };
    const repeats = (one: Draft): boolean =>
      zone.findings.some(({ code, name, type }) => code === one.code && name === one.name && type === one.type);
    const linkFindings = link?.findings.filter((one) => !repeats(one)) ?? [];
    report.add(about, asSource(zone, examined) ?? inOrder([...zone.findings, ...linkFindings]));
  }
  return report.finish();
}

/** A folder often holds a zone twice: as it is edited, and as it is signed. */
function asSource({ apex, isSigned }: Examined, all: readonly Examined[]): Draft[] | undefined {
  if (isSigned || !all.some((other) => other.isSigned && other.apex.name.equals(apex.name))) return undefined;
  const soa = apex.first(TYPE.SOA)!;
  return [draft('unsigned-source', soa, `this is taken for the source of the signed ${apex.name} and is skipped`, soa)];
}

function inOrder(findings: Draft[]): Draft[] {
  return findings.sort((a, b) => (a.file === b.file ? a.line! - b.line! : a.file! < b.file! ? -1 : 1));
}

async function examine(zone: LoadedZone, lints: readonly Draft[], horizon: Horizon): Promise<Omit<Examined, 'file'>> {
  const { apex, nodes, size } = zone;
  const cuts = new Map<string, Node>();
  for (const [key, node] of nodes) if (node.role === 'delegation' && node.first(TYPE.DS)) cuts.set(key, node);
  const advice = apex
    .all(TYPE.DNSKEY)
    .flatMap((record) => readable([record.rdata], readDnskey).flatMap((key) => adviseOnKey(apex.name, key, record)));
  const isSigned = apex.first(TYPE.RRSIG) !== undefined;
  const common = [...advice, ...checkStructure(zone), ...lints];
  // Such a zone would fail at every set, for one cause.
  const hopeless = findHopeless(apex, isSigned);
  const denial = hopeless ? [] : [...checkDenial(zone)];
  const resultsAt = await zone.signatures();
  if (hopeless) return { apex, cuts, size, isSigned, findings: [hopeless, ...common] };

  let validUntil = Infinity;
  const expiring: Expiring[] = [];
  for (const node of nodes.values()) {
    for (const result of resultsAt(node)) {
      if (!node.isAuthoritative(result.type)) continue;
      validUntil = Math.min(validUntil, result.validUntil ?? Infinity);
      if (result.expiring) expiring.push(result.expiring);
    }
  }
  const expiry = adviseOnExpiry(expiring, horizon, ({ name, type }) => nodes.get(name.key)!.signatures(type)[0]!);
  const findings = [...common, ...checkCoverage(zone, resultsAt), ...expiry, ...denial];
  return { apex, cuts, size, isSigned, validUntil, findings };
}

function findHopeless(apex: Node, isSigned: boolean): Draft | undefined {
  const { name } = apex;
  const question = { name, type: TYPE.DNSKEY };
  const place = apex.first(TYPE.DNSKEY) ?? apex.first(TYPE.SOA);
  const algorithms = new Set(readable(apex.rdatas(TYPE.DNSKEY), readDnskey).map(({ algorithm }) => algorithm));
  if (!isSigned)
    return draft('unsigned', question, `${name} is not signed; check the file that the signer wrote`, place);
  if (algorithms.size === 0) return draft('missing-dnskey', question, `${name} has signatures but no keys`, place);
  if ([...algorithms].some((algorithm) => ALGORITHMS.has(algorithm))) return undefined;
  const message = `${name} has only ${[...algorithms].map(algorithmName).join(' and ')} keys, which are never relied on, so it counts as unsigned`;
  return draft('unsupported-algorithm', question, message, place);
}

/** A zone that is moving between NSEC and NSEC3 has both chains, and both must hold. */
function* checkDenial(zone: LoadedZone): Generator<Draft> {
  const { apex, nodes } = zone;
  const hasNsec3 = announcedChains(zone).size > 0;
  if (apex.first(TYPE.NSEC) || (!hasNsec3 && [...nodes.values()].some((node) => node.first(TYPE.NSEC)))) {
    yield* checkNsec(zone);
  } else if (!hasNsec3) {
    const message = `${apex.name} has neither NSEC records nor a usable NSEC3PARAM, so it can deny nothing`;
    yield draft('missing-nsec', { name: apex.name, type: TYPE.NSEC }, message, apex.first(TYPE.SOA));
  }
  yield* checkNsec3(zone);
}
