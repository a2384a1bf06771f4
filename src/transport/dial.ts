/** Finds a host's addresses, and connects to the first that answers (RFC 8305). */
import { connect, isIP, type Socket } from 'node:net';
import { type HostPort, isLocalhost } from '../base/address.js';
import { networkError } from '../base/errors.js';
import { interleave, raceStaggered } from './race.js';

/** The milliseconds before the next address is tried as well (section 5). */
const HEAD_START = 250;

/** Resolves to at least one address. The families take turns, and the system's first choice leads (section 4). */
export async function findAddresses(host: string): Promise<string[]> {
  if (isIP(host)) return [await withZoneName(host)];
  if (isLocalhost(host)) return ['127.0.0.1', '::1'];
  const [{ default: dns }, { promisify }] = await Promise.all([import('node:dns'), import('node:util')]);
  const found = await promisify(dns.lookup)(host, { all: true });
  return interleave(found, ({ family }) => family).map(({ address }) => address);
}

/** The zone of an IPv6 address may be an interface's number (RFC 4007 section 11.2), which Node reads on Windows alone. */
async function withZoneName(host: string): Promise<string> {
  const [, address, index] = /^(.*)%(\d+)$/.exec(host) ?? [];
  if (!Number(index)) return host;
  const { networkInterfaces, platform } = await import('node:os');
  if (platform() === 'win32') return host;
  for (const [name, addresses = []] of Object.entries(networkInterfaces())) {
    if (addresses.some(({ scopeid }) => scopeid === Number(index))) return `${address}%${name}`;
  }
  throw networkError('unreachable', `${host} cannot be reached: no interface ${index} has a link-local address`);
}

/** Node's `autoSelectFamily` gives an address up when it starts the next, so on a slow link only the last can connect. */
export async function dial({ host, port }: HostPort, signal: AbortSignal): Promise<Socket> {
  const errors: NodeJS.ErrnoException[] = [];
  const connectTo = (address: string, lost: AbortSignal): Promise<Socket | undefined> =>
    new Promise((resolve) => {
      const socket = connect({ host: address, port, noDelay: true });
      const giveUp = (): void => {
        socket.destroy();
        resolve(undefined);
      };
      lost.addEventListener('abort', giveUp);
      socket.on('error', (error) => {
        errors.push(error);
        resolve(undefined);
      });
      socket.once('connect', () => {
        lost.removeEventListener('abort', giveUp);
        resolve(socket);
      });
    });
  const contenders = (await findAddresses(host)).map(
    (address) => async (lost: AbortSignal) => connectTo(address, lost),
  );
  const socket = await raceStaggered(contenders, HEAD_START, signal);
  if (socket) return socket;
  // A refused connection tells the user more than an address family that this machine lacks.
  throw signal.reason ?? errors.find(({ code }) => code === 'ECONNREFUSED') ?? errors[0];
}
