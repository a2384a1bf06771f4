// Testing a result must make its fields usable, and must not promise those that may be missing.
import { createVerifier, type DnsproofError, type ErrorCode, prove, savedProof, verify } from 'dnsproof';
import { resolveHrn } from 'dnsproof/bip353';
import { resolveDnslink } from 'dnsproof/dnslink';
import { resolveWallet } from 'dnsproof/wallet';

const source = savedProof(new Uint8Array());
const use = (text: string): string => text;

const payment = await resolveHrn('a@b.test', { source });
if (payment.payable) savedProof(payment.proof) && use(payment.uri);
if (payment.status === 'bogus' || payment.status === 'refused') use(payment.reason.message);
// @ts-expect-error
use(payment.uri);

const { verdict: fetched } = await prove('a.test', { source });
for (const verdict of [verify(new Uint8Array()), createVerifier().verify(new Uint8Array()), fetched]) {
  if (verdict.status === 'bogus' || verdict.status === 'insecure') use(verdict.reason.message);
  // @ts-expect-error
  if (verdict.status === 'nodata') use(verdict.reason.message);
  for (const { fields } of verdict.records) {
    use(fields.text ?? fields.exchange ?? fields.params?.alpn?.[0] ?? '');
    // @ts-expect-error
    use(fields.preference!);
  }
}

const wallet = await resolveWallet('a.test', { source });
if (wallet.status === 'bogus') use(wallet.reason.message);
const link = await resolveDnslink('a.test', { source });
if (link.status === 'secure') use(link.path);
if (link.status === 'bogus') use(link.reason.message);

// An editor completes a code only if the known codes survive in its type, which a plain `string` would swallow.
type Completed<Code> = Code extends unknown ? (string extends Code ? never : Code) : never;
export const completed: [
  Completed<DnsproofError['code']>,
  Completed<ConstructorParameters<typeof DnsproofError>[1]>,
  Completed<NonNullable<typeof payment.reason>['code']>,
  Completed<(typeof payment.warnings)[number]['code']>,
  Completed<(typeof wallet.warnings)[number]['code']>,
  Completed<NonNullable<typeof link.reason>['code']>,
] = ['timeout', 'bad-name', 'multiple-uris', 'unsafe-pop', 'no-checksum', 'bad-block'];
// @ts-expect-error
export const mistyped: ErrorCode = 'time-out';
