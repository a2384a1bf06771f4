/** The public calls that handle content. Each loads the IPFS libraries when it is first used. */

import { abortable, abortableOpen, reasonOrCancelled } from '../../base/abortable.js';
import type { WithDispose } from '../../base/dispose.js';
import type { DnslinkDownload, FetchDnslinkOptions, NamedCarFile, NamedCarOptions, NamedCarResult } from './types.js';

/**
 * Proves `DOMAIN[/PATH]` and starts to fetch its content from a gateway.
 *
 * @example
 * const download = await fetchDnslink('example.com/index.html', { gateway: 'https://gateway.example', source });
 * try {
 *   for await (const chunk of download.content?.bytes() ?? []) process.stdout.write(chunk);
 * } finally {
 *   await download.close();
 * }
 */
export async function fetchDnslink(name: string, options: FetchDnslinkOptions): Promise<WithDispose<DnslinkDownload>> {
  return abortableOpen(
    options?.signal,
    async () => (await import('./fetch.js')).fetchContent(name, options),
    reasonOrCancelled,
  );
}

/**
 * Checks a named CAR's proof offline, and hands out its content as `fetchDnslink` does.
 *
 * @example
 * const { content, close } = await openNamedCar(createReadStream('site.car'), { name: 'example.com' });
 * for await (const entry of content?.entries() ?? []) console.log(entry.path.join('/'));
 * await close();
 */
export async function openNamedCar(
  file: NamedCarFile,
  options: NamedCarOptions = {},
): Promise<WithDispose<DnslinkDownload>> {
  return abortableOpen(options?.signal, async () => (await import('./fetch.js')).openSaved(file, options));
}

/**
 * Verifies a whole named CAR offline: the proof, every block, and that none is missing. A file that does not hold is
 * a `bogus` result, not an exception.
 *
 * @example
 * const { status, path } = await verifyNamedCar(createReadStream('site.car'), { name: 'example.com' });
 */
export async function verifyNamedCar(file: NamedCarFile, options: NamedCarOptions = {}): Promise<NamedCarResult> {
  return abortable(options?.signal, async () => (await import('./fetch.js')).verifySaved(file, options));
}
