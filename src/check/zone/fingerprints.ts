/** The rules on a zone's TLSA and SSHFP records that need no server. */
import {
  abbreviate,
  EMPTY_HASH,
  formatSshfp,
  formatTlsa,
  isHashOfNothing,
  readSshfp,
  readTlsa,
  type Unusable,
  whySshfpUnusable,
  whyTlsaUnusable,
} from '../../dns/fingerprints.js';
import type { ZoneRecord } from '../../dns/text/zone.js';
import { TYPE, typeName } from '../../dns/types.js';
import { type Draft, draft } from '../findings.js';

export function isFingerprint({ type }: ZoneRecord): boolean {
  return type === TYPE.TLSA || type === TYPE.SSHFP;
}

/**
 * Checks the TLSA and SSHFP sets among the records of one name. A record that is wrong for every client is an error if
 * its set has no sound record beside it. Any other that clients ignore is a warning.
 */
export function checkFingerprints(records: readonly ZoneRecord[]): Draft[] {
  return [TYPE.TLSA, TYPE.SSHFP].flatMap((type) => {
    const set = records.filter((record) => record.type === type).map((record) => ({ record, ...review(record) }));
    const hasSound = set.some(({ fault }) => !fault);
    return set.flatMap(({ record, text, fault }) => {
      if (!fault) return [];
      const message = `${record.name} ${typeName(type)} ${abbreviate(text)} is unusable: ${fault.message}`;
      const severity = fault.malformed && !hasSound ? 'error' : 'warning';
      return draft(type === TYPE.TLSA ? 'tlsa-record' : 'sshfp-record', record, message, record, severity);
    });
  });
}

function review({ name, type, rdata }: ZoneRecord): { text: string; fault: Unusable | undefined } {
  const checkHash = (digest: Uint8Array): Unusable | undefined =>
    isHashOfNothing(digest) ? { malformed: true, message: EMPTY_HASH } : undefined;
  if (type === TYPE.SSHFP) {
    const sshfp = readSshfp(rdata);
    return { text: formatSshfp(sshfp), fault: whySshfpUnusable(sshfp) ?? checkHash(sshfp.fingerprint) };
  }
  const tlsa = readTlsa(rdata);
  const isSmtp = /^_25\._tcp\./i.test(String(name));
  return { text: formatTlsa(tlsa), fault: whyTlsaUnusable(tlsa, isSmtp) ?? checkHash(tlsa.data) };
}
