import { basename } from 'node:path';
import { usageError } from '../../base/errors.js';
import { startGateway } from '../../protocols/dnslink/index.js';
import { Input } from '../io/input.js';
import { requireFiles, serveFromSource } from '../shared/reloading.js';
import { readNumber } from '../shared/serving.js';
import type { Invocation } from '../shared/spec.js';
import { networkOptions } from '../sources/dns.js';
import { openSource } from '../sources/index.js';
import type { SERVE_GATEWAY } from './commands.js';

const MAX_RECORD_FILE_BYTES = 1 << 20;

export async function run({ options: flags }: Invocation<typeof SERVE_GATEWAY>): Promise<number> {
  const { upstream, car: cars, ipnsRecord: recordFiles = [], byHost, allowUnsigned } = flags;
  if (upstream === undefined && !cars)
    throw usageError('bad-usage', 'serve gateway needs --upstream URL or --car FILE');
  const spoolSize = readNumber('spool-size', flags.spoolSize);
  const settings = {
    ...(await networkOptions(flags)),
    upstream,
    cars,
    byHost,
    allowUnsigned,
    ipnsRecords: await readRecords(recordFiles),
    spoolSize: spoolSize && spoolSize * 2 ** 20,
  };
  return serveFromSource(
    flags,
    () => openSource(flags),
    async (first, options) => {
      const server = await startGateway(first, { ...options, ...settings });
      return {
        ...server,
        async reload(source, trust) {
          await requireFiles(recordFiles);
          await server.reload(source, { ...trust, ipnsRecords: await readRecords(recordFiles) });
        },
      };
    },
    [...(cars ?? []), ...recordFiles],
  );
}

/** Gateways name each file KEY.ipns-record. */
async function readRecords(paths: readonly string[]): Promise<Record<string, Uint8Array>> {
  const records: Record<string, Uint8Array> = {};
  for (const path of paths)
    records[basename(path).split(/[._]/)[0]!] = await new Input(path).readAll(MAX_RECORD_FILE_BYTES);
  return records;
}
