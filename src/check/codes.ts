/** How grave each kind of finding is. */
import type { FindingCode } from '../base/codes.js';
import { usageError } from '../base/errors.js';
import { quote } from '../base/text.js';

/** An `error` fails a check, a `warning` fails a strict one, and a `notice` only informs. */
export type Severity = 'error' | 'warning' | 'notice';

/** The codes that are not always errors, with their usual severity. Only these can be ignored. */
const ADVICE = {
  'signature-expiring': 'warning',
  'stale-signature': 'warning',
  'orphan-signature': 'warning',
  'missing-algorithm': 'warning',
  'ttl-mismatch': 'warning',
  'unmatched-ds': 'warning',
  'sha1-ds': 'warning',
  'sha1-key': 'warning',
  'short-key': 'warning',
  'nsec3-iterations': 'warning',
  'nsec3-salt': 'warning',
  'nsec3-opt-out': 'warning',
  'nsec3-unused': 'warning',
  'out-of-zone': 'warning',
  'occluded-record': 'warning',
  'resolvers-disagree': 'warning',
  'bip353-record': 'warning',
  'wallet-record': 'warning',
  'dnslink-record': 'warning',
  'tlsa-record': 'warning',
  'sshfp-record': 'warning',
  'rare-algorithm': 'warning',
  'malformed-key': 'warning',
  'revoked-key': 'warning',
  'key-tag-clash': 'warning',
  'keys-not-self-signed': 'warning',
  'malformed-ds': 'warning',
  'no-ds': 'warning',
  'cds-mismatch': 'warning',
  'soa-expire': 'warning',
  'ttl-outlives-signature': 'warning',
  'signed-glue': 'warning',
  'missing-glue': 'warning',
  'skipped-file': 'warning',
  'serials-differ': 'warning',
  'keys-differ': 'warning',
  'servers-disagree': 'warning',
  'ns-mismatch': 'warning',
  'glue-mismatch': 'warning',
  'no-tcp': 'warning',
  'no-udp': 'warning',
  'server-not-asked': 'warning',
  'secondary-behind': 'warning',
  'state-ahead': 'warning',
  'cds-not-followed': 'notice',
  'ds-changed': 'notice',
  'ksk-changed': 'notice',
  'ns-changed': 'notice',
  'not-unsigned': 'warning',
  'doubled-origin': 'warning',
  'wildcard-shadowed': 'warning',
  'family-unreachable': 'notice',
  'no-sep-flag': 'notice',
  'cds-delete': 'notice',
  'signature-window': 'notice',
  'link-not-checked': 'notice',
  'unsigned-source': 'notice',
  // The rules lower the next ones to warnings in the cases where validators are not harmed.
  'wrong-bitmap': 'error',
  'extra-nsec': 'error',
  'misplaced-record': 'error',
  'zonemd-mismatch': 'error',
  'key-removed-early': 'error',
} as const satisfies Partial<Record<FindingCode, Severity>>;

export function usualSeverity(code: FindingCode): Severity {
  return (ADVICE as Partial<Record<FindingCode, Severity>>)[code] ?? 'error';
}

export function checkIgnorable(code: string): void {
  if (Object.hasOwn(ADVICE, code)) return;
  throw usageError('bad-code', `${quote(String(code))} is not a warning's code; use ${Object.keys(ADVICE).join(', ')}`);
}
