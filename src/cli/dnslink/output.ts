/** A DNSLink's result, in words and in JSON. */
import { toHex } from '../../base/bytes.js';
import { usageError } from '../../base/errors.js';
import { countOf, printable } from '../../base/text.js';
import type { DnslinkResult, ResolvedDnslink } from '../../protocols/dnslink/index.js';
import { warn } from '../io/output.js';
import { EXIT, exitCodeOf } from '../shared/exit.js';
import type { OutputFlags } from '../shared/options.js';
import { noteOutcome } from '../shared/outcome-summary.js';
import { writeProof } from '../shared/proof-output.js';

const MEANING: Readonly<Record<DnslinkResult['status'], string>> = {
  secure: 'is proven',
  nxdomain: 'is proven to lead to no DNSLink',
  nodata: 'is proven to have nothing there',
  insecure: 'is not covered by DNSSEC',
  bogus: 'is not proven',
  refused: 'is proven, but cannot be used',
};

const WARNINGS: readonly string[] = ['invalid-entry', 'misplaced-entry'];
const UNSIGNED = 'this link is NOT proven: the domain is unsigned, so anyone on the way can have changed it [unsigned]';

/** The result, with the fields of the first name's verdict, so that it reads like that of any other proof. */
export function dnslinkJson(result: DnslinkResult & { proof?: Uint8Array | undefined }): object {
  const { status, proof, links } = result;
  const { name = null, type = null, records = [], aliases = [] } = links[0]?.verdict ?? {};
  const verdict = { status, name, type, records: status === 'secure' ? records : [], aliases };
  return { ...verdict, ...result, proof: proof && toHex(proof) };
}

/** Tells people a result, on stderr. `label` names the input, where there are several. */
export async function noteDnslink(
  flags: OutputFlags,
  result: DnslinkResult,
  { at, notes = [], label }: { at: Date | undefined; notes?: readonly string[]; label?: string | undefined },
): Promise<void> {
  const { status, domain, path, links, problems, reason, maxCacheTtl } = result;
  const aliases = links.flatMap(({ verdict }) => verdict?.aliases ?? []);
  const steps = links.flatMap(({ from, to }) => (to ? [`${from} leads to ${to}`] : []));
  const absences = reason ? [] : problems.filter(({ code }) => code === 'no-dnslink').map(({ message }) => message);
  const isUnsigned = links.some(({ verdict }) => verdict?.status === 'insecure');
  const meaning = status === 'refused' && isUnsigned ? 'is not covered by DNSSEC, and cannot be used' : MEANING[status];
  const headline = `${domain ?? 'the named CAR'}${label === undefined ? '' : ` in ${printable(label)}`} ${meaning}`;
  await noteOutcome(flags, { ...result, aliases, ttl: maxCacheTtl }, headline, [...steps, ...absences, ...notes], at);
  for (const { code, message } of problems) if (WARNINGS.includes(code)) warn(flags, `${message} [${code}]`);
  if (isUnsigned && path !== null) warn(flags, UNSIGNED);
}

/** Only `--allow-unsigned` gives a path to a name that is not `secure`. */
export function exitCodeFor({ status, path }: DnslinkResult): number {
  return path === null ? exitCodeOf(status) : EXIT.OK;
}

/** Honours `--save-proof`. A name that is not proven has nothing to save. */
export async function saveProof({ status, proof }: ResolvedDnslink, path: string | undefined): Promise<void> {
  if (path === undefined || status === 'bogus') return;
  if (!proof)
    throw usageError('proof-too-large', 'the proofs of all the links are together over the limit of 65,535 bytes');
  await writeProof(proof, 'hex', path);
}

export function formatSize(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log2(bytes || 1) / 10));
  return power === 0 ? countOf(bytes, 'byte') : `${(bytes / 1024 ** power).toFixed(1)} ${'KMG'[power - 1]}iB`;
}
