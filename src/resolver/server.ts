/** A small validating forwarder, for the programs of one machine or one network. */
import { abortableOpen } from '../base/abortable.js';
import { scratchBytes } from '../base/bytes.js';
import type { WithDispose } from '../base/dispose.js';
import { DnsproofError, messageOf } from '../base/errors.js';
import { EXTENDED_ERROR } from '../dns/extended-error.js';
import { FLAG, formatQuestion, RCODE, rcodeName } from '../dns/message.js';
import { datagramLimit, MAX_MESSAGE_BYTES, type Query, readQuery } from '../dns/query.js';
import { TYPE } from '../dns/types.js';
import { combineSources } from '../proof/prove.js';
import type { ProofSource } from '../proof/source.js';
import { type Answer, encodeAnswer, failure, rcodeFor } from '../proof/validating/answer.js';
import { parseSuffix, type RouteOptions } from '../proof/validating/resolve.js';
import { AnswerCache } from '../proof/validating/resolver.js';
import { type Channel, listenForDns, type Responder } from '../server/dns.js';
import { Gate } from '../server/gate.js';
import { listenAddress } from '../server/listen.js';
import { limitsOf, type ReloadableServer, type ServerOptions } from '../server/options.js';
import { hostBeingLookedUp } from '../transport/dial.js';
import { allowedAddresses, isLoopback, ownAddresses } from './clients.js';
import { LoopDetector, type Source } from './loops.js';

/** glibc waits five seconds for a reply. The look-up goes on after this many milliseconds, for the next query. */
const MAX_WAIT = 4000;
/** The same for a name that this process is itself asking the system for, since that is very likely our own query. */
const MAX_WAIT_FOR_OWN_HOST = 500;
/** After this many milliseconds the next source is asked too, which leaves it time to answer within MAX_WAIT. */
const HEDGE_AFTER = 1500;
/** Queries that wait for a look-up, their own or a shared one. */
const MAX_WAITING = 16_384;

/** The settings that `reload` can change. */
export interface DnsServerSettings extends Omit<RouteOptions, 'forward'> {
  /** Sources for private zones, by suffix. Such a zone is validated only under an anchor at or below its suffix. */
  readonly forward?: Readonly<Record<string, Source | readonly Source[]>> | undefined;
}

/** What `startDnsServer` takes. Unless `rate` is given, it limits only clients on other machines. */
export interface DnsServerOptions extends Omit<ServerOptions, 'trustedProxies'>, DnsServerSettings {
  /** The networks that are answered beside loopback, such as `192.168.0.0/16`. All others get REFUSED. */
  readonly allow?: readonly string[] | undefined;
}

/** A running DNS server. Its `address` is `host:port`, for both UDP and TCP. */
export type DnsServer = ReloadableServer<Source | readonly Source[], DnsServerSettings>;

/**
 * Serves validated answers on UDP and TCP, from one source or from several in turn. Closing it leaves them open.
 *
 * @example
 * const source = createResolver('tls://9.9.9.9#dns.quad9.net', { shared: true });
 * const server = await startDnsServer(source, { listen: '127.0.0.1:5353' });
 * await server.close();
 */
export function startDnsServer(
  source: Source | readonly Source[],
  options: DnsServerOptions = {},
): Promise<WithDispose<DnsServer>> {
  return abortableOpen(options?.signal, () => start(source, options));
}

async function start(source: Source | readonly Source[], options: DnsServerOptions): Promise<DnsServer> {
  const isOwn = ownAddresses();
  const { host } = listenAddress(options);
  // On loopback one address stands for every program, so it may take all of the look-ups and connections.
  const rate = options.rate ?? (isLoopback(host) || host === 'localhost' ? 0 : undefined);
  const forwarder = new Forwarder(source, { ...options, rate }, isOwn);
  const isUnlimited = options.rate === undefined ? isOwn : undefined;
  const listener = await listenForDns(forwarder, { ...options, rate, isUnlimited });
  await forwarder.start();
  return {
    address: listener.address,
    reload: (fresh, settings) => forwarder.reload(fresh, settings),
    settled: () => forwarder.settled(),
    async close() {
      await forwarder.stop();
      await listener.close();
    },
  };
}

class Forwarder implements Responder {
  readonly #isOwn: (address: string) => boolean;
  readonly #isAllowed: (address: string) => boolean;
  readonly #gate: Gate;
  readonly #waiting = new Set<Promise<unknown>>();
  #options: DnsServerOptions;
  #answers: AnswerCache;
  #loops: LoopDetector;

  constructor(source: Source | readonly Source[], options: DnsServerOptions, isOwn: (address: string) => boolean) {
    const { concurrency, rate } = limitsOf(options);
    this.#isOwn = isOwn;
    this.#isAllowed = allowedAddresses(options.allow ?? []);
    this.#gate = new Gate(concurrency, { rate, maxWait: MAX_WAIT });
    this.#options = options;
    [this.#answers, this.#loops] = this.#open(source, options);
  }

  start(): Promise<void> {
    return this.#loops.start();
  }

  async reload(source: Source | readonly Source[], settings: DnsServerSettings = {}): Promise<void> {
    const options = { ...this.#options, ...settings };
    const opened = this.#open(source, options);
    this.#loops.stop();
    [this.#answers, this.#loops] = opened;
    this.#options = options;
    await this.start();
  }

  settled(): Promise<void> {
    return this.#gate.settled();
  }

  /** Resolves once the queries that now wait have their replies. */
  async stop(): Promise<void> {
    this.#loops.stop();
    await Promise.all(this.#waiting);
  }

  respond(bytes: Uint8Array, channel: Channel, client: string, address: string): ReturnType<Responder['respond']> {
    const query = readQuery(bytes);
    if (!query) return undefined;
    const answer = this.#isAllowed(address)
      ? this.#answers.atHand(query)
      : failure(RCODE.REFUSED, { code: EXTENDED_ERROR.PROHIBITED, text: '' });
    if (channel === 'slip') return encodeTruncated(query);
    if (answer) return this.#reply(query, answer, channel, client);
    if (this.#loops.catches(query.questions[0]!.name))
      return this.#reply(query, failure(RCODE.NXDOMAIN, undefined), channel, client);
    if (this.#waiting.size >= MAX_WAITING)
      return this.#reply(query, serverFailure(`the server is busy: ${MAX_WAITING} queries wait`), channel, client);
    const reply = this.#lookUp(query, client).then((found) => {
      this.#waiting.delete(reply);
      return this.#reply(query, found, channel, client);
    });
    this.#waiting.add(reply);
    return reply;
  }

  #open(source: Source | readonly Source[], options: DnsServerOptions): [AnswerCache, LoopDetector] {
    const loops = new LoopDetector(this.#isOwn, options.log);
    const forward = Object.entries(options.forward ?? {}).map(([suffix, one]) => [
      suffix,
      hedged(loops.guard(one, parseSuffix(suffix))),
    ]);
    const { anchors, at, insecure } = options;
    const settings = { anchors, at, insecure, forward: Object.fromEntries(forward) };
    return [
      new AnswerCache(hedged(loops.guard(source)), { ...settings, cacheSize: limitsOf(options).cacheSize }),
      loops,
    ];
  }

  /** It resolves in time, whatever the source does. */
  #lookUp(query: Query, client: string): Promise<Answer> {
    const question = query.questions[0]!;
    const lookUp = async (): Promise<Answer> => this.#answers.atHand(query) ?? this.#answers.lookUp(query);
    const ownHost = (): string | undefined =>
      question.type === TYPE.A || question.type === TYPE.AAAA ? hostBeingLookedUp(question.name) : undefined;
    return new Promise((resolve) => {
      const giveUp = (): void => {
        const text = `${this.#answers.router.sourceOf(question)?.label} gave no answer in ${MAX_WAIT / 1000} s`;
        resolve(failure(RCODE.SERVFAIL, { code: EXTENDED_ERROR.NO_REACHABLE_AUTHORITY, text }));
      };
      const breakLoop = (): void => {
        const host = ownHost();
        if (host)
          resolve(serverFailure(`this server needs ${host} to reach its source; give that name a fixed address`));
        else timer = setTimeout(giveUp, MAX_WAIT - MAX_WAIT_FOR_OWN_HOST);
      };
      let timer = ownHost() ? setTimeout(breakLoop, MAX_WAIT_FOR_OWN_HOST) : setTimeout(giveUp, MAX_WAIT);
      const finish = (answer: Answer): void => {
        clearTimeout(timer);
        resolve(answer);
      };
      (this.#answers.isPending(query) ? lookUp() : this.#gate.run(lookUp, client)).then(finish, (error) =>
        finish(serverFailure(error instanceof DnsproofError ? error.message : `internal error: ${messageOf(error)}`)),
      );
    });
  }

  #reply(query: Query, answer: Answer, channel: Channel, client: string): Uint8Array {
    const limit = channel === 'tcp' ? MAX_MESSAGE_BYTES : datagramLimit(query);
    this.#options.log?.(`${client} ${channel} ${describe(query, answer)}`);
    return encodeAnswer(query, answer, limit, scratchBytes);
  }
}

/** Tries the sources in turn. A silent one would outlast every client, so the others do not wait for its timeout. */
function hedged(sources: readonly ProofSource[]): ProofSource {
  const all = combineSources(sources);
  if (sources.length === 1) return all;
  const others = hedged(sources.slice(1));
  const fetchProof: ProofSource['fetchProof'] = (question, options) =>
    new Promise((resolve, reject) => {
      const askOthers = async (): Promise<void> => {
        const fetched = await others.fetchProof(question, options).catch(() => undefined);
        if (fetched?.reply && fetched.reply.status !== 'bogus') resolve(fetched);
      };
      const timer = setTimeout(askOthers, HEDGE_AFTER);
      all
        .fetchProof(question, options)
        .then(resolve, reject)
        .finally(() => clearTimeout(timer));
    });
  return { ...all, fetchProof };
}

function serverFailure(text: string): Answer {
  return failure(RCODE.SERVFAIL, { code: EXTENDED_ERROR.OTHER, text });
}

/** An empty reply with TC, which sends the client to TCP. */
function encodeTruncated(query: Query): Uint8Array {
  const reply = encodeAnswer(query, failure(RCODE.NOERROR, undefined), datagramLimit(query), scratchBytes);
  reply[2]! |= FLAG.TC >> 8;
  return reply;
}

function describe(query: Query, answer: Answer): string {
  const [question] = query.questions;
  const outcome = `${question ? formatQuestion(question) : '- -'} ${rcodeName(rcodeFor(query, answer))}`;
  if (answer.signed) return `${outcome} ${answer.isSecure ? 'secure' : 'insecure'}`;
  return answer.extendedError?.text ? `${outcome}: ${answer.extendedError.text}` : outcome;
}
