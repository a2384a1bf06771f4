import { parseCheckConfig, parseNameList } from '../../check/config.js';
import type { CheckReport } from '../../check/findings.js';
import type { NameCheck } from '../../check/live/entry.js';
import { checkNames, type NameCheckOptions } from '../../check/live/index.js';
import { Input, parseInput } from '../io/input.js';
import { withProgress } from '../io/terminal.js';
import { readReverse } from '../shared/question.js';
import { networkOptions } from '../sources/dns.js';
import { openEachSource } from '../sources/index.js';
import { rootOptions } from '../sources/root.js';
import type { CheckFlags } from './commands.js';

const MAX_CONFIG_BYTES = 4 << 20;

export async function checkListedNames(
  names: readonly string[],
  flags: CheckFlags,
  given: Omit<NameCheckOptions, 'source'>,
): Promise<CheckReport> {
  const config = flags.config === undefined ? undefined : await readFile(flags.config, parseCheckConfig);
  const fromFile = flags.names === undefined ? [] : await readFile(flags.names, parseNameList);
  const listed = [...names.map((name): NameCheck => ({ name })), ...fromFile].flatMap((entry) =>
    entry.type === undefined && flags.type ? flags.type.map((type) => ({ ...entry, type })) : entry,
  );
  const addresses = (flags.reverse ?? []).map((address) => ({ name: readReverse(address), type: 'PTR' }));
  const hasServers = config?.names.some(({ dane, sshfp }) => dane || sshfp);
  const options = {
    ...given,
    ...(hasServers && (await networkOptions(flags))),
    minValidity: given.minValidity ?? config?.minValidity,
    strict: given.strict ?? config?.strict,
    network: given.network ?? config?.network,
    eachServer: flags.eachServer && (await rootOptions(flags)),
    ignore: [...(given.ignore ?? []), ...(config?.ignore ?? [])],
  };
  const source = await openEachSource(flags);
  try {
    return await withProgress(flags, 'Checking', (update) =>
      checkNames([...listed, ...addresses, ...(config?.names ?? [])], {
        ...options,
        source,
        onProgress: (done) => update(`Checking: ${done} done`),
      }),
    );
  } finally {
    await Promise.all(source.map((one) => one.close()));
  }
}

function readFile<T>(path: string, parse: (bytes: Uint8Array, options: { file: string }) => T): Promise<T> {
  const input = new Input(path);
  return parseInput(input, MAX_CONFIG_BYTES, (bytes) => parse(bytes, { file: input.label }));
}
