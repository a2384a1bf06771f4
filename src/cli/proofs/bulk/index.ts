/** `prove --batch` and `verify --lines`, which work on one name or proof a line. */
import { usageError } from '../../../base/errors.js';
import type { TrustOptions } from '../../../proof/options.js';
import type { ProveFlags, VerifyFlags } from '../commands.js';
import { planTrust, runBulk } from './run.js';

export function proveBatch(path: string, flags: ProveFlags, trust: TrustOptions): Promise<number> {
  if ((flags.format ?? 'hex') !== 'hex')
    throw usageError('bad-usage', '--batch writes JSON Lines with proofs in hex, so it takes no other --format');
  // Each thread would log in, open a Lightning connection, or load the zones again.
  const threads = !flags.zone && !flags.resolver?.some((spec) => /^(xmpp|ln):/i.test(spec));
  return runBulk(
    { kind: 'prove', flags, ...planTrust(trust) },
    { paths: [path], output: flags.output ?? '-', threads },
  );
}

export function verifyLines(paths: readonly string[], flags: VerifyFlags, trust: TrustOptions): Promise<number> {
  return runBulk(
    { kind: 'verify', flags, ...planTrust(trust) },
    { paths: paths.length > 0 ? paths : ['-'], output: '-', threads: true },
  );
}
