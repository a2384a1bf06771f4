import { usageError } from '../../base/errors.js';
import type { ProofSource } from '../../proof/source.js';
import type { NetworkFlags } from '../table/common.js';

export async function openLightningSource(_spec: string, _flags: NetworkFlags): Promise<ProofSource> {
  throw usageError('unsupported', 'ln: is not supported yet');
}
