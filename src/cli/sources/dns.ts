/** Reads the flags and variables that say how to reach the network. */

import { type DnsproofError, inputError } from '../../base/errors.js';
import { willImport } from '../../base/lazy.js';
import { parseDuration } from '../../base/time.js';
import { type NetworkOptions, timeoutOf } from '../../transport/options.js';
import { parseInput } from '../io/input.js';
import type { NetworkFlags } from '../shared/options.js';

const MAX_CA_BYTES = 4 << 20;

/** Several sources share one reading of `--ca`, which may be a pipe. */
const authorities = new Map<string, Promise<string>>();

let shared = false;

/** Says that this process is a server, whose sources all its clients share. */
export function shareSources(): void {
  shared = true;
}

/** Reads `--timeout`, `--ca` and `--proxy`, and refuses a bad one before anything connects. */
export async function networkOptions({ timeout, ca, proxy, addresses }: NetworkFlags): Promise<NetworkOptions> {
  if (proxy !== undefined) (await import('../../transport/proxy.js')).parseProxy(proxy);
  const isProxySet = Object.keys(process.env).some((name) => /_proxy$/i.test(name));
  return {
    timeout: readTimeout({ timeout }),
    ca: ca === undefined ? environmentAuthorities() : await readAuthorities(ca),
    proxy,
    shared,
    addresses,
    httpProxies: isProxySet ? (await import('../../source/proxies.js')).environmentProxies(process.env) : undefined,
  };
}

/** `--timeout`, in milliseconds. */
export function readTimeout({ timeout }: Pick<NetworkFlags, 'timeout'>): number {
  return timeoutOf({ timeout: timeout === undefined ? undefined : 1000 * parseDuration(timeout) });
}

const importCertificates = (): Promise<typeof import('../../transport/certificates.js')> =>
  import('../../transport/certificates.js');

function readAuthorities(path: string): Promise<string> {
  const reading =
    authorities.get(path) ??
    importCertificates().then(({ readCertificates }) => parseInput(path, MAX_CA_BYTES, readCertificates));
  authorities.set(path, reading);
  // A failure is not remembered, since it may come from a passing shortage of file descriptors.
  reading.catch(() => authorities.delete(path));
  return reading;
}

/** The variable is set for every program, so it is read only when TLS starts, and fails nothing else. */
function environmentAuthorities(): NetworkOptions['ca'] {
  const path = process.env.SSL_CERT_FILE;
  if (!path) return undefined;
  willImport(importCertificates);
  return () =>
    readAuthorities(path).catch((cause: DnsproofError) => {
      throw inputError(cause.code, `${cause.message} (SSL_CERT_FILE names it)`, cause);
    });
}
