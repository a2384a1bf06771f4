/** Asks for a name's WALLET and TXT sets, and decides which of the answers count. */
import type { Abortable } from '../../base/abortable.js';
import { equalBytes, fromHex } from '../../base/bytes.js';
import { DnsproofError, networkError } from '../../base/errors.js';
import { lastOf } from '../../base/list.js';
import { followAliases } from '../../dns/aliases.js';
import { Name } from '../../dns/name.js';
import type { Resolver } from '../../dns/resolver.js';
import { TYPE } from '../../dns/types.js';
import { examineAsync } from '../../proof/fetched.js';
import { joinProofs } from '../../proof/join.js';
import { LIMITS } from '../../proof/limits.js';
import type { TrustOptions } from '../../proof/options.js';
import { type Proven, proveQuestion } from '../../proof/prove.js';
import type { ProofSource } from '../../proof/source.js';
import type { Status } from '../../proof/verdict.js';
import { readWireProof } from '../../proof/wire.js';
import { type ChainOptions, readWalletRecords, type WalletAccounts } from './records.js';

export interface ResolveWalletOptions extends TrustOptions, ChainOptions, Abortable {
  /** Where to ask. It is left open. `savedProof(bytes)` works offline. */
  readonly source: ProofSource | Resolver;
  /** Gives the accounts of a domain that is proven to be unsigned. Anyone on the way can have forged them. */
  readonly allowUnsigned?: boolean | undefined;
  /** Where the domain has no such records, looks under its doubled origin too, and warns of what it finds there. */
  readonly findMisplaced?: boolean | undefined;
}

/** The verdicts that a result rests on, WALLET's first, and one proof of them all. */
export interface Findings {
  readonly parts: readonly Proven[];
  readonly proof: Uint8Array | undefined;
  readonly found: WalletAccounts;
  /** The name that holds the records. */
  readonly owner: Name;
}

const NOTHING: WalletAccounts = { type: 'WALLET', accounts: [], skipped: [], warnings: [] };

export async function lookUp(name: Name, options: ResolveWalletOptions): Promise<Findings> {
  const ask = (about: Name, type: number): Promise<Proven> =>
    proveQuestion({ name: about, type }, { ...options, includeUnsigned: options.allowUnsigned });
  const wallet = await ask(name, TYPE.WALLET);
  const { status, aliases } = wallet.verdict;
  // Section 2.4.3. TXT is asked for where the aliases ended, so that both answers are about one name.
  const owner = aliases.length > 0 ? Name.fromText(lastOf(aliases)!.target) : name;
  if (!wallet.proof || status === 'nxdomain') return { parts: [wallet], proof: wallet.proof, found: NOTHING, owner };

  const alone = readWalletRecords({ wallet: rdatasOf(wallet) }, options);
  const txt = await ask(owner, TYPE.TXT).catch((error: unknown) => {
    if (error instanceof DnsproofError) return error;
    throw error;
  });
  const proof = txt instanceof DnsproofError || !txt.proof ? undefined : joinProofs([wallet.proof, txt.proof]);
  if (alone.type === 'WALLET') {
    // Nothing rests on TXT now. It serves only to report what was overridden.
    if (txt instanceof DnsproofError || !proof || proof.length > LIMITS.proofBytes) {
      return { parts: [wallet], proof: wallet.proof, found: alone, owner };
    }
    return {
      parts: [wallet],
      proof,
      found: readWalletRecords({ wallet: rdatasOf(wallet), txt: rdatasOf(txt) }, options),
      owner,
    };
  }
  if (txt instanceof DnsproofError) throw txt;
  if (!proof) return { parts: [wallet, txt], proof, found: NOTHING, owner };
  await checkAgreement(owner, wallet, txt, proof, options);

  // If either answer is signed, so is the zone, and an unsigned record in it is a forgery.
  if (options.allowUnsigned === true && status === 'insecure' && txt.verdict.status === 'insecure') {
    const { records } = readWireProof(proof);
    const claimed = (type: number): Uint8Array[] =>
      followAliases(records, { name: owner, type }).answers.map(({ rdata }) => rdata);
    const found = readWalletRecords({ wallet: claimed(TYPE.WALLET), txt: claimed(TYPE.TXT) }, options);
    return { parts: [wallet, txt], proof, found, owner: followAliases(records, { name: owner, type: TYPE.TXT }).name };
  }
  const counts = status !== 'insecure' || options.allowUnsigned === true;
  const found = readWalletRecords({ wallet: rdatasOf(wallet), txt: counts ? rdatasOf(txt) : [] }, options);
  return { parts: [wallet, txt], proof, found, owner };
}

function rdatasOf({ verdict }: Proven): Uint8Array[] {
  return verdict.records.map(({ rdata }) => fromHex(rdata)!);
}

/** Answers from before and after a change to the zone are each sound, but say nothing together. */
async function checkAgreement(
  owner: Name,
  wallet: Proven,
  txt: Proven,
  joined: Uint8Array,
  options: TrustOptions,
): Promise<void> {
  const statusIn = async (proof: Uint8Array): Promise<Status> =>
    (await examineAsync(proof, { ...options, name: String(owner) })).evaluation.status;
  const holds =
    equalBytes(wallet.proof!, txt.proof!) ||
    joined.length > LIMITS.proofBytes ||
    (await statusIn(joined)) === txt.verdict.status;
  if (holds && txt.verdict.aliases.length === 0) return;
  throw networkError(
    'answers-disagree',
    `the WALLET and TXT answers for ${owner} are from different versions of its zone; try again`,
  );
}
