/** BIP 353: from `user@domain` to proven payment instructions. It does no I/O of its own, and runs in browsers. */

import '../../base/text-encoder.js';

export type { Publication, RecordOptions, RecordToPublish } from '../../dns/publish.js';
export type { AddressType } from '../bitcoin/address.js';
export type { Network } from '../bitcoin/network.js';
export type { Amount } from './amount.js';
export { type Hrn, parseHrn, paymentUser } from './hrn.js';
export type { Invoice } from './invoice.js';
export { applyPaymentRules, type PaymentVerdict } from './judge.js';
export type { PaymentMethod } from './methods.js';
export { checkPaymentName, findMisplacedUri } from './names.js';
export type { Offer } from './offer.js';
export { type AttachedProof, attachProof } from './psbt-attach.js';
export {
  type OutputVerdict,
  type PsbtStatus,
  type PsbtVerdict,
  type VerifyPsbtOptions,
  verifyPsbt,
} from './psbt-verify.js';
export {
  type AdviceOptions,
  advisePublisher,
  type HrnPublication,
  type HrnRecordOptions,
  recordHrn,
} from './publish.js';
export { type PaymentInstructions, type PaymentOptions, type ReadingOptions, readPaymentRecords } from './records.js';
export { type HrnOptions, type HrnResolution, type HrnResult, type ResolveHrnOptions, resolveHrn } from './resolve.js';
export { describeKeys, type PaymentProblem } from './uri.js';
