import { createOnionSource } from '../../onion/index.js';
import type { ProofSource } from '../../proof/source.js';
import type { NetworkFlags } from '../table/common.js';
import { networkOptions } from './dns.js';

export async function openLightningSource(spec: string, flags: NetworkFlags): Promise<ProofSource> {
  return createOnionSource(spec, { ...(await networkOptions(flags)), via: flags.via });
}
