/** An inspection as text: the lines that describe each set, which the picture uses too, and the tree made of them. */
import { printable } from '../base/text.js';
import { formatDuration } from '../base/time.js';
import { DIGESTS } from '../crypto/algorithms.js';
import { algorithmName } from '../dns/dnssec.js';
import type { Judgement } from '../proof/verdict.js';
import type { InspectedKey, InspectedSet, InspectedSignature, InspectedZone, Inspection } from './inspect.js';

export type Tone = 'plain' | 'dim' | 'green' | 'yellow' | 'red';

export interface Line {
  readonly text: string;
  readonly tone: Tone;
}

export const STATUS_TONE: Readonly<Record<Judgement['status'], 'green' | 'yellow' | 'red'>> = {
  secure: 'green',
  nxdomain: 'yellow',
  nodata: 'yellow',
  insecure: 'yellow',
  bogus: 'red',
  refused: 'red',
};
export const STATE_TONE: Readonly<Record<InspectedSet['state'], Tone>> = {
  proven: 'green',
  broken: 'red',
  missing: 'red',
  unchecked: 'dim',
};

const WIDTH = 100;
const MAX_RECORDS = 12;

const MEANING: Readonly<Record<Judgement['status'], string>> = {
  secure: 'is proven',
  nxdomain: 'is proven absent: there is no such name',
  nodata: 'is proven absent: the name has no such records',
  insecure: 'is not covered by DNSSEC',
  bogus: 'is not proven',
  refused: 'has proven records that must not be used',
};

type Paint = (text: string, tone: Tone | 'bold') => string;

const MARK: Readonly<Record<InspectedSet['state'], string>> = {
  proven: '✓',
  broken: '✗',
  missing: '✗',
  unchecked: '·',
};

/** What a verdict says, to follow its status. */
export function headline({ status, name, type, reason }: Judgement): string {
  if (status === 'nodata' && reason) return `${reason.name} ${reason.type} is proven, but holds nothing to use`;
  if (name !== null) return `${name} ${type} ${MEANING[status]}`;
  return status === 'secure'
    ? 'every set in the proof holds; no name was asked for'
    : `a set in the proof ${MEANING[status]}`;
}

export function zoneTitle({ name, anchored }: InspectedZone): string {
  return `${name === '.' ? '. (root)' : name}${anchored ? ', trust anchor' : ''}`;
}

export function setTitle({ name, type, state }: InspectedSet): string {
  return `${name} ${type}${state === 'proven' ? '' : ` (${state})`}`;
}

/** A set's records, its signatures, and the cause if the chain breaks here. */
export function setLines(set: InspectedSet, { verdict, at }: Inspection<Judgement>): Line[] {
  const records = set.keys.length > 0 ? set.keys.map(keyText) : set.records.map(set.type === 'DS' ? dsText : shorten);
  const tone = set.state === 'proven' ? 'plain' : 'dim';
  const isBreak = set.state === 'broken' || set.state === 'missing';
  return [
    ...capped(records).map((text): Line => ({ text, tone })),
    ...capped(set.signatures.map((signature) => signatureText(signature, set, at))).map(
      (text): Line => ({ text, tone: 'dim' }),
    ),
    ...(isBreak ? reasonLines(verdict) : []),
  ];
}

export function reasonLines({ status, reason }: Judgement): Line[] {
  if (!reason) return [];
  const words = `${printable(reason.message)} [${reason.code}]`;
  const rows = words.match(new RegExp(`\\S.{0,${WIDTH - 1}}(?= |$)|\\S{1,${WIDTH}}`, 'g')) ?? [];
  return rows.map((text) => ({ text, tone: STATUS_TONE[status] }));
}

function keyText({ keyTag, role, algorithm, bits }: InspectedKey): string {
  return `key ${keyTag}: ${role}, ${algorithm}${bits === undefined ? '' : `, ${bits} bits`}`;
}

function dsText(data: string): string {
  const [, keyTag, algorithm, digestType] = /^(\d+) (\d+) (\d+) /.exec(data) ?? [];
  if (!keyTag) return shorten(data);
  const digest = DIGESTS.get(Number(digestType))?.replace('sha', 'SHA-') ?? `digest ${digestType}`;
  return `vouches for key ${keyTag}: ${algorithmName(Number(algorithm))}, by ${digest}`;
}

function signatureText(signature: InspectedSignature, set: InspectedSet, at: string): string {
  const [until, from] = [signature.validUntil, signature.validFrom].map(
    (time) => (Date.parse(time) - Date.parse(at)) / 1000,
  ) as [number, number];
  const life =
    until < 0
      ? `expired ${formatDuration(-until)} ago`
      : from > 0
        ? `valid in ${formatDuration(from)}`
        : `${formatDuration(until)} left`;
  const verb = signature.relied ? 'signed by' : set.state === 'proven' ? 'unused signature by' : 'signature by';
  return `${verb} key ${signature.keyTag} of ${signature.signer === '.' ? 'the root' : signature.signer} (${life})`;
}

function shorten(text: string): string {
  return text.length > WIDTH ? `${text.slice(0, WIDTH - 1)}…` : text;
}

function capped(lines: readonly string[]): readonly string[] {
  return lines.length > MAX_RECORDS + 1
    ? [...lines.slice(0, MAX_RECORDS), `… and ${lines.length - MAX_RECORDS} more`]
    : lines;
}

/** An inspection as a tree of text, from the anchor down, with the verdict last. */
export function formatTree(inspection: Inspection<Judgement>, paint: Paint = (text) => text): string {
  const setRows = (set: InspectedSet): string[] => [
    `${paint(MARK[set.state], STATE_TONE[set.state])} ${paint(setTitle(set), set.state === 'proven' ? 'plain' : STATE_TONE[set.state])}`,
    ...setLines(set, inspection).map(({ text, tone }) => `  ${paint(text, tone)}`),
  ];
  const zoneRows = (zone: InspectedZone): string[] => {
    const branches = [...zone.sets.map(setRows), ...zone.children.map(zoneRows)];
    const joined = branches.flatMap((rows, i) => {
      const [first, rest] = i === branches.length - 1 ? ['└─ ', '   '] : ['├─ ', '│  '];
      return rows.map((row, j) => paint(j === 0 ? first : rest, 'dim') + row);
    });
    return [paint(zoneTitle(zone), 'bold'), ...joined];
  };
  const { verdict } = inspection;
  const isMarked = verdict.status === 'bogus' && inspection.zones.length > 0;
  return [
    ...inspection.zones.flatMap(zoneRows),
    '',
    `${paint(verdict.status, STATUS_TONE[verdict.status])}: ${headline(verdict)}`,
    ...(isMarked ? [] : reasonLines(verdict)).map(({ text, tone }) => `  ${paint(text, tone)}`),
    '',
  ].join('\n');
}
