import { usageError } from '../../base/errors.js';
import type { Resolver } from '../../dns/resolver.js';
import type { NetworkFlags } from '../table/common.js';

export async function openXmppResolver(_spec: string, _flags: NetworkFlags): Promise<Resolver> {
  throw usageError('unsupported', 'xmpp: is not supported yet');
}
