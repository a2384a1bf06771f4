import { abortable } from '../../base/abortable.js';
import { lastOf } from '../../base/list.js';
import { parseName } from '../../dns/idna.js';
import type { Name } from '../../dns/name.js';
import { TYPE } from '../../dns/types.js';
import { examineAsync } from '../../proof/fetched.js';
import { findMisplaced } from '../../proof/misplaced.js';
import type { TrustOptions } from '../../proof/options.js';
import type { Proven } from '../../proof/prove.js';
import type { Reason, ReasonFor, Status, Verdict } from '../../proof/verdict.js';
import { parseChains } from './account.js';
import type { WalletProblem } from './cautions.js';
import { type Findings, lookUp, type ResolveWalletOptions } from './look-up.js';
import { readWalletRecords, type WalletAccounts } from './records.js';

/** A domain's accounts, and how far they are proven. */
export interface WalletResolution
  extends WalletAccounts,
    Omit<Verdict, 'type' | 'records' | 'reason'>,
    Omit<Proven, 'verdict'> {
  /** `secure` only if there are accounts and they are proven. `nodata` if it is proven that there are none. */
  readonly status: Status;
  readonly name: string;
  readonly reason?: Reason | WalletProblem;
}

/** What `resolveWallet` gives. Testing `status` narrows `reason`. */
export type WalletResult = WalletResolution & ReasonFor<WalletResolution, 'bogus' | 'insecure'>;

const UNSIGNED: WalletProblem = {
  code: 'unsigned',
  message: 'these accounts are NOT proven: the domain is unsigned, so anyone on the way can have changed them',
};

/**
 * Finds and proves a domain's CAIP-10 accounts (draft-zzn-crypto-address-00). `accounts` is empty unless they are
 * proven, or `allowUnsigned` is set. It rejects with a `network` error where the source fails.
 *
 * @example
 * const { accounts } = await resolveWallet('example.com', { source, chains: ['eip155:1'] });
 */
export function resolveWallet(domain: string, options: ResolveWalletOptions): Promise<WalletResult> {
  return abortable(options?.signal, () => resolve(domain, options));
}

async function resolve(domain: string, options: ResolveWalletOptions): Promise<WalletResult> {
  const name = parseName(domain);
  const chains = parseChains(options?.chains);
  const findings = await lookUp(name, options ?? {});
  const { parts, proof, found } = findings;
  const { status, reason } = conclude(findings, chains);
  const relied = status === 'bogus' ? [] : parts;
  const times = (key: 'validFrom' | 'validUntil'): string[] => relied.map(({ verdict }) => verdict[key]!).sort();
  const least = (values: number[]): number => (values.length > 0 ? Math.min(...values) : 0);
  const cautions =
    found.accounts.length > 0 ? [status === 'insecure' && UNSIGNED, await checkApex(findings, options)] : [];
  const isAbsent = (status === 'nxdomain' || status === 'nodata') && found.skipped.length === 0;
  const strays = isAbsent && options.findMisplaced ? await findStrays(name, proof!, options) : [];
  return {
    status,
    name: String(name),
    ...found,
    warnings: [...cautions.flatMap((caution) => caution || []), ...found.warnings, ...strays],
    aliases: relied[0]?.verdict.aliases ?? [],
    validFrom: lastOf(times('validFrom')) ?? null,
    validUntil: times('validUntil')[0] ?? null,
    maxCacheTtl: least(relied.map(({ verdict }) => verdict.maxCacheTtl)),
    ...(reason && { reason }),
    ttl: least(relied.map(({ ttl }) => ttl)),
    proof,
  } as WalletResult;
}

function findStrays(name: Name, proof: Uint8Array, options: ResolveWalletOptions): Promise<WalletProblem[]> {
  const isMeant = (rdatas: readonly Uint8Array[], type: number): boolean =>
    readWalletRecords(type === TYPE.TXT ? { txt: rdatas } : { wallet: rdatas }).accounts.length > 0;
  return findMisplaced({ name, proof, types: [TYPE.WALLET, TYPE.TXT], isMeant }, options);
}

function conclude({ parts, found }: Findings, chains: readonly string[]): Pick<WalletResolution, 'status' | 'reason'> {
  for (const status of ['bogus', 'insecure', 'nxdomain'] as const) {
    const part = parts.find(({ verdict }) => verdict.status === status);
    if (part) return part.verdict;
  }
  if (found.accounts.length > 0) return { status: 'secure' };
  const where = chains.length > 0 ? ` on ${chains.join(' or ')}` : '';
  const message = `the name${found.type === 'WALLET' ? '’s WALLET records, which win over TXT, have' : ' has'} no valid account${where}`;
  return { status: 'nodata', reason: { code: 'no-account', message } };
}

/** Section 2.1. A set's signer is its zone. Without one, the only apex known is where the signatures stop. */
async function checkApex({ parts, found, owner }: Findings, options: TrustOptions): Promise<WalletProblem | undefined> {
  const { verdict, proof } = found.type === 'WALLET' ? parts[0]! : parts[1]!;
  const evaluation =
    verdict.status === 'secure' &&
    (await examineAsync(proof!, { ...options, name: String(owner), type: found.type })).evaluation;
  const signer = evaluation && evaluation.status === 'secure' ? evaluation.answers[0]!.signature.signer : undefined;
  if (String(signer ?? verdict.reason?.name) === String(owner)) return undefined;
  const where = signer ? `is not the apex of its zone, ${signer}` : 'is not known to be the apex of a zone';
  return { code: 'not-at-apex', message: `the records belong at a zone's apex, and ${owner} ${where}` };
}
