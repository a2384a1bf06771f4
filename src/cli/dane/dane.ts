import { abbreviate } from '../../dns/fingerprints.js';
import { checkDane, type DaneCheck, type DaneHost } from '../../protocols/dane/check.js';
import { readCertificates } from '../../transport/certificates.js';
import { parseInput } from '../io/input.js';
import { withProgress } from '../io/terminal.js';
import { checkSaveProof } from '../shared/outcome-summary.js';
import type { Invocation } from '../shared/spec.js';
import { readTrust } from '../shared/trust.js';
import { networkOptions } from '../sources/dns.js';
import { openSource, using } from '../sources/index.js';
import type { DANE } from './commands.js';
import { describeFixes, formatRow, HEADLINES, MAX_FILE_BYTES, type Row, report } from './output.js';

export async function run({ args: [target], options: flags }: Invocation<typeof DANE>): Promise<number> {
  checkSaveProof(flags);
  const { mx, srv, starttls } = flags;
  const port = flags.port === undefined ? undefined : Number(/^\d+$/.exec(flags.port)?.[0]);
  const cert = flags.cert === undefined ? undefined : await parseInput(flags.cert, MAX_FILE_BYTES, readCertificates);
  const options = { ...(await readTrust(flags)), ...(await networkOptions(flags)), mx, srv, port, starttls, cert };
  const result = await using(openSource(flags), (source) =>
    withProgress(flags, `Checking ${target}`, () => checkDane(target, { ...options, source })),
  );

  const { status, reason, name, hosts } = result;
  const rows = hosts.length > 0 ? hosts.flatMap(rowsOf) : [{ status, reason, subject: name }];
  const success = cert
    ? 'has a proven record for this certificate at every host'
    : 'is authenticated by proven records';
  return report(flags, result, {
    lines: rows.map(formatRow),
    headline: `${name} ${status === 'secure' ? success : HEADLINES[status]}`,
    details: describeFixes(rows, 'certificate'),
    at: options.at,
  });
}

function rowsOf({ host, port, status, reason, tlsaName, checks }: DaneHost): Row[] {
  const place = `${host.slice(0, -1)}:${port}`;
  if (checks.length === 0) return [{ status, reason, subject: place }];
  return checks.map((check) => ({
    status: check.status,
    reason: check.reason,
    subject: [place, check.address, check.certificate?.keyType].filter(Boolean).join(' '),
    match: check.match && describeMatch(check.match),
    fix: check.fix && `${tlsaName} IN TLSA ${check.fix}`,
  }));
}

function describeMatch({ record, depth, subject }: NonNullable<DaneCheck['match']>): string {
  const role = depth === 0 ? 'the server’s certificate' : `the issuer at depth ${depth}`;
  return `${abbreviate(record)} ${subject === null ? 'is the key that signed the chain' : `matches ${role}, "${subject}"`}`;
}
