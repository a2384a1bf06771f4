// This program compiled against 85a4dc6, so it must compile against every later release. Only add to it.
import {
  type BogusCode,
  combineSources,
  createProofBuilder,
  createVerifier,
  DnsproofError,
  type ProofSource,
  type Proven,
  type ProvenRecord,
  prove,
  type Reason,
  type Resolver,
  savedProof,
  type Verdict,
  type Verifier,
  verify,
  verifyAsync,
} from 'dnsproof';
import { applyPaymentRules, type HrnResolution, type PaymentProblem, resolveHrn } from 'dnsproof/bip353';
import { checkNames } from 'dnsproof/check';
import { type DnslinkResult, resolveDnslink } from 'dnsproof/dnslink';
import { startProofServer } from 'dnsproof/proof-server';
import { createResolver } from 'dnsproof/transport';
import { resolveWallet, type WalletProblem, type WalletResolution } from 'dnsproof/wallet';

const bytes = new Uint8Array();

// Results can be extended, and made by hand as in a program's own tests.
export interface StoredVerdict extends Verdict {
  readonly savedAt: Date;
}
export interface StoredPayment extends HrnResolution {
  readonly savedAt: Date;
}
export interface StoredWallet extends WalletResolution {
  readonly savedAt: Date;
}
const record: ProvenRecord = { name: 'a.', type: 'A', ttl: 1, data: '192.0.2.1', rdata: 'c0000201' };
const window = { validFrom: null, validUntil: null, maxCacheTtl: 0 };
const made: Verdict = { status: 'bogus', name: null, type: null, records: [record], aliases: [], ...window };
export const stub: Verifier = { verify: () => made };
export const verifiers: Verifier[] = [stub, createVerifier()];
export const proven: Proven = { verdict: made, proof: undefined, ttl: 0 };
applyPaymentRules(made);

// A program's own sources need only the members that they needed then.
const resolver: Resolver = { label: 'mine', query: async (query) => query, close: async () => {} };
const mine: ProofSource = { label: 'mine', fetchProof: async () => ({ proof: bytes }), close: async () => {} };
let source = combineSources([mine, createProofBuilder(resolver), savedProof(bytes)]);
source = mine;
let plain = createResolver('127.0.0.1');
plain = resolver;
await plain.close();
await (await startProofServer(resolver)).close();
await checkNames(['a.test'], { source: resolver });

// Codes are open: a program may make its own, and compare with any string.
const anyText: string = 'mine';
const error = new DnsproofError('usage', anyText, 'message');
export const isMine = error.code === 'mine';
export const problems: [PaymentProblem, WalletProblem, DnslinkResult['reason']] = [
  { code: anyText, message: '' },
  { code: anyText, message: '' },
  { code: anyText, message: '' },
];
export const code: BogusCode = 'bad-signature';

// Results can be read without narrowing them first.
const verdict = await verifyAsync(bytes, { name: 'a.test' });
export const reasons: (Reason | undefined)[] = [verdict.reason, verify(bytes).reason];
export const all: Verdict[] = [verdict, (await prove('a.test', { source })).verdict];
export const data: string[] = verdict.records.map((one) => one.data);
export const link: string | null = (await resolveDnslink('a.test', { source })).path;
export const accounts = (await resolveWallet('a.test', { source })).accounts.map(({ id }) => id);

export async function describe(): Promise<string> {
  const result = await resolveHrn('a@b.test', { source });
  if (result.payable) return result.uri ?? '';
  switch (result.status) {
    case 'secure':
    case 'nxdomain':
    case 'nodata':
      return result.reason?.code ?? result.uri ?? '';
    case 'insecure':
    case 'bogus':
    case 'refused':
      return result.reason!.message;
  }
}
