/** draft-zzn-crypto-address-00: from a domain to its proven CAIP-10 accounts. It does no I/O of its own. */

import '../../base/text-encoder.js';

export type { Publication, RecordOptions, RecordToPublish } from '../../dns/publish.js';
export type { Account } from './account.js';
export type { WalletProblem } from './cautions.js';
export type { ResolveWalletOptions } from './look-up.js';
export { recordWallet, type WalletPublication, type WalletRecordOptions } from './publish.js';
export {
  type ChainOptions,
  readWalletRecords,
  type SkippedRecord,
  type WalletAccounts,
  type WalletRecords,
  type WalletRecordType,
} from './records.js';
export { resolveWallet, type WalletResolution, type WalletResult } from './resolve.js';
