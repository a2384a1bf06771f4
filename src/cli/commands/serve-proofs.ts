import { startProofServer } from '../../proof-server/index.js';
import { serveUntilStopped } from '../serving.js';
import { openSource, using } from '../sources/index.js';
import type { NetworkFlags, TrustFlags } from '../table/common.js';
import type { ServerFlags } from '../table/serving.js';
import type { Invocation } from '../table/spec.js';
import { readTrust } from '../trust.js';

export async function run({ options: flags }: Invocation<ServerFlags & TrustFlags & NetworkFlags>): Promise<number> {
  const trust = await readTrust(flags);
  return using(openSource(flags), (source) =>
    serveUntilStopped(flags, (options) => startProofServer(source, { ...options, ...trust })),
  );
}
