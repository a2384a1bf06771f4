/** `dnsproof/dane`: TLS certificates, SSH host keys and OpenPGP keys against proven records. It needs Node. */
export type { Publication, RecordOptions, RecordToPublish } from '../../dns/publish.js';
export type { StarttlsProtocol } from '../../transport/starttls.js';
export {
  type CheckDaneOptions,
  checkDane,
  type DaneCheck,
  type DaneHost,
  type DaneOptions,
  type DaneResult,
  verifyDane,
} from './check.js';
export { connect, type DaneConnectOptions } from './connect.js';
export type { LookupOptions } from './lookups.js';
export { type OpenpgpkeyResult, resolveOpenpgpkey } from './openpgp/openpgpkey.js';
export { recordOpenpgpkey, recordSshfp, recordTlsa, type TlsaRecordOptions } from './publish.js';
export { checkSshfp, type SshfpCheck, type SshfpOptions, type SshfpResult } from './ssh/sshfp.js';
export type { DaneProblem, DaneStatus, ServerStatus } from './status.js';
export { type ChainCode, type ChainVerdict, type VerifyChainOptions, verifyChain } from './verify.js';
export type { CertificateInput } from './x509/certificate.js';
