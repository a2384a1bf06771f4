import { messageOf, usageError } from '../../base/errors.js';
import { printable, quote } from '../../base/text.js';
import { formatTime, parseDuration } from '../../base/time.js';
import type { RunningServer, ServerOptions } from '../../server/options.js';
import { print, streamOf, warn } from '../io/output.js';
import type { ServerFlags } from './server-options.js';
import { prepareWatch, type Watched } from './watch.js';

const SIGNALS = ['SIGTERM', 'SIGINT'] as const;
const MAX_LINE_LENGTH = 1000;
/** Lines are dropped while this many bytes wait for a reader of stderr. */
const MAX_BACKLOG = 1 << 20;

/**
 * Runs a `serve` command. It starts the server with the address, limits and log that the flags give, prints its address
 * as the first line of stdout, and closes it on SIGTERM or SIGINT. It runs `reload` on SIGHUP and whenever one of the
 * `watched` files changes. A `reload` that fails must have changed nothing. The flags are in server-options.ts. For a
 * server with a source, see reloading.ts.
 *
 * @example
 * return serveUntilStopped(flags, startServer, async (server) => server.setNodes(await readNodes()));
 */
export async function serveUntilStopped<Server extends RunningServer>(
  flags: ServerFlags,
  start: (options: ServerOptions) => Promise<Server>,
  reload: (server: Server) => Promise<void> = async () => {},
  watched?: Watched,
): Promise<number> {
  const options = serverOptions(flags);
  const watching = watched && prepareWatch(watched);
  const starting = Promise.resolve(watching).then(() => start(options));
  const reloads = queueReloads(starting, reload, options.log);
  process.on('SIGHUP', reloads.request);
  const server = await starting;
  void (await watching)?.(reloads.request, reloads.signal);
  let stop = (): void => {};
  const stopped = new Promise<void>((resolve) => {
    stop = resolve;
  });
  for (const signal of SIGNALS) process.on(signal, stop);
  try {
    print(`${printable(server.address)}\n`);
    await Promise.race([stopped, server.ended ?? stopped]);
  } finally {
    // With the handlers gone, a second signal ends the process at once.
    for (const signal of SIGNALS) process.off(signal, stop);
    await reloads.end();
    await server.close();
  }
  return 0;
}

/** Runs one reload at a time. All the requests that arrive during a reload lead to one more. */
function queueReloads<Server>(
  starting: Promise<Server>,
  reload: (server: Server) => Promise<void>,
  log: ServerOptions['log'],
): { request(): Promise<void>; signal: AbortSignal; end(): Promise<unknown> } {
  const ending = new AbortController();
  let last: Promise<unknown> = starting.catch(() => {});
  let isWanted = false;
  const reloadIfWanted = async (): Promise<void> => {
    if (!isWanted || ending.signal.aborted) return;
    isWanted = false;
    await reload(await starting);
    log?.('reloaded');
  };
  return {
    request() {
      isWanted = true;
      const reloading = last.then(reloadIfWanted);
      last = reloading.catch((error) => warn({}, `cannot reload, so nothing has changed: ${messageOf(error)}`));
      return reloading;
    },
    signal: ending.signal,
    end() {
      ending.abort();
      return last;
    },
  };
}

function serverOptions(flags: ServerFlags): ServerOptions {
  const cacheSize = readNumber('cache-size', flags.cacheSize);
  return {
    listen: flags.listen,
    log: flags.quiet ? undefined : createLog(),
    rate: readNumber('rate', flags.rate),
    concurrency: readNumber('concurrency', flags.concurrency),
    maxConnections: readNumber('max-connections', flags.maxConnections),
    idleTimeout: flags.idleTimeout === undefined ? undefined : 1000 * parseDuration(flags.idleTimeout),
    cacheSize: cacheSize && cacheSize * 2 ** 20,
    trustedProxies: readNumber('trusted-proxies', flags.trustedProxies),
  };
}

export function readNumber(flag: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+(\.\d+)?$/.test(text.trim())) return Number(text);
  throw usageError('bad-limit', `--${flag} takes a number, not ${quote(text)}`);
}

/** Writes each turn of the event loop's lines at once, since a write costs as much as a cached answer. */
function createLog(): (line: string) => void {
  const stderr = streamOf(2);
  let lines: string[] = [];
  const flush = (): void => {
    const time = formatTime(Math.floor(Date.now() / 1000));
    if (stderr.writableLength < MAX_BACKLOG) stderr.write(`${time} ${lines.join(`\n${time} `)}\n`);
    lines = [];
  };
  return (line) => {
    const shown = printable(line.length > MAX_LINE_LENGTH ? `${line.slice(0, MAX_LINE_LENGTH)}…` : line);
    if (lines.push(shown) === 1) setImmediate(flush);
  };
}
