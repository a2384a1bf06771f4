import { Cache } from '../../base/cache.js';
import { disposable, type WithDispose } from '../../base/dispose.js';
import { DnsproofError, inputError, isShortage, usageError } from '../../base/errors.js';
import { SingleFlight } from '../../base/single-flight.js';
import { EXTENDED_ERROR } from '../../dns/extended-error.js';
import { FLAG, type Question, questionKey, RCODE } from '../../dns/message.js';
import { MAX_MESSAGE_BYTES, type Query, readQuery, refusalOf } from '../../dns/query.js';
import type { Resolver } from '../../dns/resolver.js';
import { isDataType, TYPE, typeName } from '../../dns/types.js';
import { checkOptions } from '../request.js';
import type { ProofSource } from '../source.js';
import { type Answer, encodeAnswer, failedAnswer, failure, toAnswer } from './answer.js';
import { type RouteOptions, Router } from './resolve.js';

const DEFAULT_CACHE_BYTES = 32 << 20;
/** What an answer takes beside its messages and its text: its objects, its key and two array buffers. */
const ANSWER_OVERHEAD = 800;

/** What `createValidatingResolver` takes. */
export interface ValidatingOptions extends RouteOptions {
  /** Bytes of cache. The default is 32 MiB. */
  readonly cacheSize?: number | undefined;
}

/**
 * Makes a validating resolver of any source (RFC 4035 section 3.2). Its reply has AD only where all of it is proven, and
 * is SERVFAIL with an extended error where any of it is bogus or the source fails. A query with CD gets the data
 * unvalidated. Closing it closes its sources.
 *
 * @example
 * const resolver = createValidatingResolver(createResolver('https://dns.example/dns-query'));
 * const reply = await resolver.query(queryBytes);
 * await resolver.close();
 */
export function createValidatingResolver(
  source: ProofSource | Resolver,
  options: ValidatingOptions = {},
): WithDispose<Resolver> {
  const answers = new AnswerCache(source, checkOptions(options));
  const sources = new Set([source, ...Object.values(options.forward ?? {})]);
  return disposable<Resolver>({
    label: source.label,
    async query(message, { signal } = {}) {
      const query = message instanceof Uint8Array && readQuery(message);
      if (!query) throw inputError('malformed', 'the message is not a DNS query');
      const answer = (!signal?.aborted && answers.atHand(query)) || (await answers.lookUp(query, signal));
      return encodeAnswer(query, answer, MAX_MESSAGE_BYTES, (length) => new Uint8Array(length));
    },
    async close() {
      await Promise.all([...sources].map((one) => one.close()));
    },
  });
}

/** The answers of a validating resolver: one bounded cache, and one look-up for equal questions (RFC 5452 section 5). */
export class AnswerCache {
  readonly router: Router;
  readonly #answers: Cache<string, Answer>;
  readonly #lookUps = new SingleFlight<Answer>();

  constructor(source: ProofSource | Resolver, { cacheSize = DEFAULT_CACHE_BYTES, ...options }: ValidatingOptions) {
    if (!(typeof cacheSize === 'number' && cacheSize >= 0))
      throw usageError('bad-limit', 'the limit cacheSize must be a number of bytes');
    this.router = new Router(source, options);
    this.#answers = new Cache(cacheSize);
  }

  /** The answer to a query that needs no look-up: one that is refused, or whose answer is kept. */
  atHand(query: Query): Answer | undefined {
    const refusal = refusalOf(query) ?? refuseMetaType(query.questions[0]!);
    if (refusal) return failure(refusal.rcode, { code: EXTENDED_ERROR.NOT_SUPPORTED, text: refusal.cause });
    const key = questionKey(query.questions[0]!);
    const validated = this.#kept(key);
    if (!(query.flags & FLAG.CD)) return validated;
    return validated?.signed ? validated : this.#kept(keyOf(query));
  }

  /** Whether `lookUp` would join a look-up that is under way. */
  isPending(query: Query): boolean {
    return this.#lookUps.has(keyOf(query));
  }

  /** For a query that has no answer at hand. A source's failure is an answer too, so only `signal` makes it reject. */
  lookUp(query: Query, signal?: AbortSignal): Promise<Answer> {
    const key = keyOf(query);
    const { name, type } = query.questions[0]!;
    const question = { name: name.canonical(), type };
    const work = async (shared: AbortSignal | undefined): Promise<Answer> => {
      const since = Date.now();
      try {
        const resolved = await this.router.resolve(question, !(query.flags & FLAG.CD), shared);
        return this.#keep(key, toAnswer(question, resolved, since));
      } catch (error) {
        if (!(error instanceof DnsproofError)) throw error;
        const answer = failedAnswer(question, error);
        return error.code === 'cancelled' || isShortage(error) ? answer : this.#keep(key, answer);
      }
    };
    return this.#lookUps.run(key, work, signal);
  }

  #kept(key: string): Answer | undefined {
    const answer = this.#answers.get(key);
    if (!answer) return undefined;
    // A clock that is set back must not make an answer last longer.
    const age = Date.now() - answer.since;
    return age >= 0 && age < 1000 * answer.ttl ? answer : undefined;
  }

  #keep(key: string, answer: Answer): Answer {
    const { signed, plain, reason, error, ttl } = answer;
    const text = (reason?.message.length ?? 0) + (error?.stack?.length ?? 0);
    const size = ANSWER_OVERHEAD + key.length + (signed?.length ?? 0) + (plain?.length ?? 0) + text;
    if (ttl > 0) this.#answers.set(key, answer, { size });
    return answer;
  }
}

/** What was fetched for a query with CD is not validated, so it has a key that no other query has. */
function keyOf({ flags, questions }: Query): string {
  return questionKey(questions[0]!) + (flags & FLAG.CD ? 'CD' : '');
}

/** RFC 6895 section 3.1, and RFC 9824 section 3.5 for NXNAME. */
function refuseMetaType({ type }: Question): ReturnType<typeof refusalOf> {
  if (isDataType(type) || type === TYPE.ANY) return undefined;
  const isObsolete = type === TYPE.MAILA || type === TYPE.MAILB || type === TYPE.TKEY;
  return { rcode: isObsolete ? RCODE.NOTIMP : RCODE.FORMERR, cause: `${typeName(type)} is not a type of record` };
}
