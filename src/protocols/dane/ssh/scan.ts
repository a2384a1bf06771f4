/**
 * Fetches a server's host keys with OpenSSH's ssh-keyscan. That program knows no proxy, and is silent about a key that it
 * fails to fetch. So it connects to a relay on loopback, which makes the real connections and sees what the server offers.
 */
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { formatHostPort, type HostPort } from '../../../base/address.js';
import { fromLatin1, toLatin1 } from '../../../base/bytes.js';
import { attempt, DnsproofError, networkError, usageError } from '../../../base/errors.js';
import { Reader } from '../../../base/reader.js';
import { type ConnectOptions, connectTcp } from '../../../transport/connect.js';
import { withDeadline } from '../../../transport/deadline.js';
import { timeoutOf } from '../../../transport/options.js';
import { type HostKey, isKeyType, readHostKeys } from './keys.js';

export interface Scan {
  readonly keys: readonly HostKey[];
  /** The types that the server offers and ssh-keyscan cannot fetch: DSA, Ed448, and a second ECDSA curve. */
  readonly unchecked: readonly string[];
}

/** RFC 4253 section 6.1 allows a packet 35,000 bytes, and lines of text may come before the first. */
const MAX_OPENING_BYTES = 65_536;
const SSH_MSG_KEXINIT = 20;
/** The groups of types of which ssh-keyscan fetches one key each. */
const SCANNED = ['rsa', 'ecdsa', 'ed25519'];

export async function scanHostKeys(server: HostPort, options: ConnectOptions): Promise<Scan> {
  const peer = formatHostPort(server);
  const sockets: Socket[] = [];
  const openings: { text: string }[] = [];
  const ended = new AbortController();
  let failure: unknown;
  const relay = createServer(async (client) => {
    sockets.push(client.on('error', () => {}));
    try {
      const upstream = await connectTcp(server, { ...options, signal: ended.signal });
      const opening = { text: '' };
      sockets.push(upstream);
      openings.push(opening);
      upstream.on('data', (chunk: Buffer) => {
        if (opening.text.length < MAX_OPENING_BYTES) opening.text += chunk.toString('latin1');
      });
      client.pipe(upstream.on('close', () => client.end())).pipe(client);
    } catch (error) {
      failure ??= error;
      client.destroy();
    }
  });
  try {
    const timeout = timeoutOf(options);
    const output = await withDeadline(peer, { timeout, signal: options.signal }, async (signal) => {
      await once(relay.listen(0, '127.0.0.1'), 'listening');
      return runKeyscan((relay.address() as AddressInfo).port, timeout, signal);
    });
    const keys = attempt(() => readHostKeys(output));
    const offered = openings.map(({ text }) => offeredTypes(text)).find(Boolean);
    if (!offered || keys instanceof DnsproofError) {
      throw failure ?? networkError('no-host-key', `${peer} gave no host key; is it an SSH server?`);
    }
    const unchecked = offered.filter((type) => !keys.some((key) => key.type === type));
    const isFetched = (group: string): boolean => keys.some(({ type }) => type.includes(group));
    const lost = SCANNED.find((group) => !isFetched(group) && unchecked.some((type) => type.includes(group)));
    if (lost) throw failure ?? networkError('no-host-key', `${peer} offers an ${lost} key, but did not send it`);
    return { keys: keys.sort((a, b) => a.algorithm - b.algorithm), unchecked };
  } finally {
    ended.abort();
    relay.close();
    for (const socket of sockets) socket.destroy();
  }
}

/** Its exit code says only whether it found any key, which its output says too. */
function runKeyscan(port: number, timeout: number, signal: AbortSignal): Promise<string> {
  const seconds = Math.ceil(timeout / 1000) + 1;
  const args = ['-T', `${seconds}`, '-t', SCANNED.join(), '-p', `${port}`, '127.0.0.1'];
  return new Promise((resolve, reject) => {
    execFile('ssh-keyscan', args, { signal, windowsHide: true }, (error, stdout) => {
      if (error?.code !== 'ENOENT') return resolve(stdout);
      reject(usageError('no-ssh-keyscan', 'fetching host keys needs ssh-keyscan, which comes with OpenSSH’s client'));
    });
  });
}

/** The types of host key that a server's first packet lists (RFC 4253 section 7.1), if it came whole. */
function offeredTypes(opening: string): string[] | undefined {
  const version = /(?:^|\n)SSH-[^\n]*\n/.exec(opening);
  if (!version) return undefined;
  const reader = new Reader(fromLatin1(opening.slice(version.index + version[0].length)), 'the packet');
  const names = attempt(() => {
    // The lengths of the packet and its padding come first, and a cookie and the key exchange methods next.
    if (reader.take(6)[5] !== SSH_MSG_KEXINIT) return undefined;
    reader.take(16);
    reader.take(reader.u32());
    return toLatin1(reader.take(reader.u32()));
  });
  if (typeof names !== 'string') return undefined;
  // RFC 8332 gives the one RSA key a name for each hash.
  return [...new Set(names.split(',').map((name) => name.replace(/^rsa-sha2-\d+$/, 'ssh-rsa')))].filter(isKeyType);
}
