import { basename } from 'node:path';
import { usageError } from '../../base/errors.js';
import { startGateway } from '../../dnslink/index.js';
import { Input } from '../io/input.js';
import { serveUntilStopped } from '../serving.js';
import { networkOptions } from '../sources/dns.js';
import { openSource, using } from '../sources/index.js';
import type { GatewayFlags } from '../table/dnslink.js';
import type { Invocation } from '../table/spec.js';
import { readTrust } from '../trust.js';

export async function run({ options: flags }: Invocation<GatewayFlags>): Promise<number> {
  const { upstream, car: cars, spoolSize } = flags;
  if (upstream === undefined && !cars)
    throw usageError('bad-usage', 'serve gateway needs --upstream URL or --car FILE');
  const ipnsRecords: Record<string, Uint8Array> = {};
  for (const path of flags.ipnsRecord ?? []) {
    // Gateways name the file KEY.ipns-record.
    ipnsRecords[basename(path).split(/[._]/)[0]!] = await new Input(path).readAll(1 << 20);
  }
  const settings = {
    ...(await readTrust(flags)),
    ...(await networkOptions(flags)),
    upstream,
    cars,
    ipnsRecords,
    spoolSize: spoolSize === undefined ? undefined : Number(spoolSize) * 2 ** 20,
  };
  return using(openSource(flags), (source) =>
    serveUntilStopped(flags, (options) => startGateway(source, { ...options, ...settings })),
  );
}
