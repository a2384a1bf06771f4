/** Proves the several sets that one run needs, and makes one proof of them all. */
import { isIP } from 'node:net';
import { isHostName } from '../../base/address.js';
import { fromHex } from '../../base/bytes.js';
import { usageError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { parseName } from '../../dns/idna.js';
import { type Question, questionKey } from '../../dns/message.js';
import { Name } from '../../dns/name.js';
import type { Resolver } from '../../dns/resolver.js';
import { TYPE } from '../../dns/types.js';
import { joinProofs } from '../../proof/join.js';
import type { TrustOptions } from '../../proof/options.js';
import { type Proven, proveQuestion, savedProof, sharedSource } from '../../proof/prove.js';
import type { ProofSource } from '../../proof/source.js';
import type { Alias, Verdict } from '../../proof/verdict.js';
import { type DaneProblem, type Outcome, outcome, worstOf } from './status.js';

export interface LookupOptions extends Pick<TrustOptions, 'anchors' | 'at'> {
  /** Where to ask. It is left open. `savedProof(bytes)` needs no DNS. */
  readonly source: ProofSource | Resolver;
  readonly signal?: AbortSignal | undefined;
}

/** What a result rests on. */
export interface Evidence extends Pick<Verdict, 'validFrom' | 'validUntil' | 'maxCacheTtl'>, Pick<Proven, 'ttl'> {
  /** Every CNAME and DNAME that was followed. */
  readonly aliases: readonly Alias[];
  readonly warnings: readonly DaneProblem[];
  /** One proof of every set that was relied on. There is none if a look-up failed, or with `proof-not-joined`. */
  readonly proof: Uint8Array | undefined;
}

const NOT_JOINED: DaneProblem = {
  code: 'proof-not-joined',
  message: 'the answers make no single proof: together they pass a proof’s limits, or a zone changed between them',
};

export class Lookups {
  readonly options: LookupOptions;
  readonly #asked = new Map<string, { question: Question; answer: Promise<Proven> }>();

  constructor(options: LookupOptions) {
    const { anchors, at, signal, source } = options ?? {};
    this.options = { anchors, at, signal, source: sharedSource(source) };
  }

  /** It rejects with a `network` error where the source fails. */
  async prove(name: Name, type: number): Promise<Verdict> {
    this.options.signal?.throwIfAborted();
    const question = { name, type };
    const key = questionKey(question);
    if (!this.#asked.has(key)) this.#asked.set(key, { question, answer: proveQuestion(question, this.options) });
    return (await this.#asked.get(key)!.answer).verdict;
  }

  /** Call this once every look-up has ended. */
  async evidence(warnings: readonly DaneProblem[]): Promise<Evidence> {
    const answers = await Promise.all([...this.#asked.values()].map(({ answer }) => answer.catch(() => undefined)));
    const held = answers.flatMap((proven) => (proven?.proof ? proven : []));
    const isWhole = held.length === answers.length;
    const proof = isWhole ? await this.#join(held) : undefined;
    this.options.signal?.throwIfAborted();
    const times = (key: 'validFrom' | 'validUntil'): string[] =>
      held.flatMap(({ verdict }) => verdict[key] ?? []).sort();
    const aliases = new Map(held.flatMap(({ verdict }) => verdict.aliases).map((alias) => [alias.name, alias]));
    return {
      aliases: [...aliases.values()],
      warnings: isWhole && !proof ? [...warnings, NOT_JOINED] : warnings,
      validFrom: times('validFrom').at(-1) ?? null,
      validUntil: times('validUntil')[0] ?? null,
      maxCacheTtl: isWhole ? Math.min(...held.map(({ verdict }) => verdict.maxCacheTtl)) : 0,
      ttl: isWhole ? Math.min(...held.map(({ ttl }) => ttl)) : 0,
      proof,
    };
  }

  /** The joined proof is kept only if it gives every answer again. */
  async #join(parts: readonly Proven[]): Promise<Uint8Array | undefined> {
    const proof = joinProofs(parts.map((part) => part.proof!));
    const gist = ({ status, aliases, records }: Verdict): string =>
      JSON.stringify([status, aliases, records.map(({ rdata }) => rdata)]);
    for (const [at, { question }] of [...this.#asked.values()].entries()) {
      const { verdict } = await proveQuestion(question, { ...this.options, source: savedProof(proof) });
      if (gist(verdict) !== gist(parts[at]!.verdict)) return undefined;
    }
    return proof;
  }
}

export function rdatasOf({ records }: Verdict): Uint8Array[] {
  return records.map(({ rdata }) => fromHex(rdata)!);
}

/** The name at the end of a verdict's aliases. */
export function canonicalName({ name, aliases }: Verdict): Name {
  return Name.fromText(aliases.at(-1)?.target ?? name!).canonical();
}

/** The outcome of a verdict that neither proves records nor proves that there are none. */
export function unproven({ status, reason }: Verdict): Outcome | undefined {
  return status === 'bogus' || status === 'insecure' ? { status, reason } : undefined;
}

/** A name as TLS and SSH write it, with no final dot. */
export function hostNameOf(name: Name): string {
  return String(name).slice(0, -1);
}

/** Reads `HOST` or `HOST:PORT`. An international host becomes punycode. */
export function parseTarget(text: string): { readonly name: Name; readonly port: number | undefined } {
  if (typeof text !== 'string') throw usageError('bad-argument', 'the host must be a string');
  const [, host = text, digits] = /^\[?([^:[\]]*)\]?:(\d+)$/.exec(text.trim()) ?? [];
  const isAddress = /^[\d.]+$|^[[\da-f.]*:[\da-f.]*:/i.test(host.trim());
  const name = isAddress ? undefined : parseName(host);
  if (!name || !isHostName(hostNameOf(name))) {
    throw usageError('bad-address', `${quote(text)} is not a host name; records are published under names`);
  }
  return { name, port: digits === undefined ? undefined : checkPort(Number(digits)) };
}

export function checkPort(port: number): number {
  if (Number.isInteger(port) && port > 0 && port <= 0xffff) return port;
  throw usageError('bad-port', 'a port must be a whole number from 1 to 65535');
}

/** A zone chooses how many servers a run must contact. */
export const MAX_SERVERS = 64;

export interface Addresses {
  /** Set where they are not proven, or are too many. A host that is proven to have none has no fault. */
  readonly fault: Outcome | undefined;
  readonly exists: boolean;
  readonly addresses: readonly string[];
  /** Where the host's aliases end. */
  readonly canonical: Name;
}

export async function proveAddresses(lookups: Lookups, host: Name): Promise<Addresses> {
  const verdicts = await Promise.all([lookups.prove(host, TYPE.A), lookups.prove(host, TYPE.AAAA)]);
  const found = verdicts.flatMap(({ records }) => records);
  // RDATA of the wrong size is shown in the generic form, which a socket would take for a name to look up.
  const addresses = found.map(({ data }) => data).filter((data) => isIP(data));
  const faults = verdicts.flatMap((verdict) => unproven(verdict) ?? []);
  if (addresses.length > MAX_SERVERS) {
    faults.push(outcome('refused', 'limit-exceeded', `${host} has more than the limit of ${MAX_SERVERS} addresses`));
  }
  return {
    fault: faults.length > 0 ? worstOf(faults) : undefined,
    exists: verdicts.some(({ status }) => status !== 'nxdomain'),
    addresses: faults.length > 0 ? [] : addresses,
    canonical: canonicalName(verdicts[0]),
  };
}

export function noAddress(host: Name, { exists }: Addresses): Outcome {
  if (exists) return outcome('nodata', 'no-address', `${host} is proven to have no address`);
  return outcome('nxdomain', 'no-such-name', `${host} is proven not to exist`);
}
