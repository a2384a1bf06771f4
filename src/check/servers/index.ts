/** A resolver hides a bad server behind the good ones. This asks each, and judges it by the rules for any live name. */
import { DnsproofError } from '../../base/errors.js';
import { formatQuestion, homeOf, type Question } from '../../dns/message.js';
import { TYPE } from '../../dns/types.js';
import { Contacts } from '../../transport/root/contacts.js';
import type { Delegation } from '../../transport/root/delegation.js';
import { hintsOr } from '../../transport/root/hints.js';
import type { RootOptions } from '../../transport/root/index.js';
import { createTcpResolver } from '../../transport/stream.js';
import { createUdpResolver } from '../../transport/udp.js';
import type { Draft, Server } from '../findings.js';
import { failureToAsk } from '../live/chain.js';
import { answerOf } from '../live/expectations.js';
import { Health } from '../live/health.js';
import { Probe } from '../live/probe.js';
import type { View } from '../live/views.js';
import type { CheckTime } from '../options.js';
import { checkAgreement, compare, newestFirst, versionOfSet } from './agreement.js';
import { findZone, type Means, takeCensus } from './census.js';
import { orFailure } from './directory.js';
import { merge, toServer } from './findings.js';
import { reachOf } from './reach.js';
import { checkService } from './service.js';
import { isServing, type Serving, type Sounding } from './sounding.js';
import { sourceAt } from './source.js';
import { checkVouchers } from './vouchers.js';

/** What is known of a name. Times are Unix seconds, and Infinity where no signature held. */
export interface Seen {
  readonly findings: Draft[];
  readonly validUntil: number;
  readonly servers?: readonly (Server & { readonly validUntil: number; readonly serial: number | null })[];
}

/** What is found once for all of a zone's names. */
interface Fleet {
  readonly findings: readonly Draft[];
  readonly asked: readonly Sounding[];
  readonly healths: ReadonlyMap<Serving, Health>;
}

export class ServerCheck {
  readonly #means: Means;
  readonly #time: CheckTime;
  readonly #fleets = new Map<string, Promise<Fleet>>();

  /** `probe` finds the servers, and gives the chain down to their zone. */
  constructor(probe: Probe, time: CheckTime, { hints, ...options }: RootOptions) {
    const reach = reachOf(probe.label, hints && hintsOr(hints));
    const udp = new Contacts(reach, options, (at, given) => createUdpResolver(at, { ...given, tcpOnSilence: false }));
    this.#means = { probe, transports: { udp, tcp: new Contacts(reach, options, createTcpResolver) } };
    this.#time = time;
  }

  /** Adds to what the sources showed of a question. `look` is how they were judged. */
  async check(question: Question, known: Seen, look: (health: Health) => Promise<View>): Promise<Seen> {
    const found = await orFailure(findZone(homeOf(question), this.#means));
    if (found instanceof DnsproofError) {
      const failure = failureToAsk({ ...question, type: TYPE.NS }, found);
      const message = `the name servers of ${question.name} could not be found: ${failure.message}`;
      return { ...known, findings: [...known.findings, { ...failure, message }] };
    }
    const examining = this.#fleets.get(found.zone.key) ?? this.#examine(found);
    this.#fleets.set(found.zone.key, examining);
    const { findings, asked, healths } = await examining;
    const views = await Promise.all([...healths].map(async ([target, one]) => ({ target, view: await look(one) })));
    const viewOf = new Map<Sounding, View>(views.map(({ target, view }) => [target, view]));
    const servers = asked.map((one) => ({
      ...toServer(one),
      validUntil: viewOf.get(one)?.validUntil ?? Infinity,
      serial: isServing(one) ? one.serial : null,
    }));
    return {
      findings: [
        ...merge(found.zone, known.findings, views),
        ...findings,
        ...compareAnswers(question, [...healths.keys()], viewOf),
      ],
      validUntil: Math.min(known.validUntil, ...servers.map(({ validUntil }) => validUntil)),
      servers,
    };
  }

  async close(): Promise<void> {
    await Promise.all(Object.values(this.#means.transports).map((contacts) => contacts.close()));
  }

  async #examine(delegation: Delegation): Promise<Fleet> {
    const { probe } = this.#means;
    const census = await takeCensus(delegation, this.#means);
    const { findings, asked } = checkService(census);
    const healthAt = (server: Serving): Health =>
      new Health(new Probe(sourceAt(census.zone, server, probe), probe.trust), this.#time);
    const healths = new Map(newestFirst(census).map((server) => [server, healthAt(server)]));
    return { findings: [...findings, ...checkAgreement(census), ...checkVouchers(census)], asked, healths };
  }
}

/** The apex's own sets are compared already, and an answer that is not proven has a finding of its own. */
function compareAnswers(question: Question, servers: readonly Serving[], views: ReadonlyMap<Sounding, View>): Draft[] {
  return compare('servers-disagree', question, servers, (server) => {
    const evaluation = views.get(server)?.answers.get(formatQuestion(question))?.evaluation;
    if (!evaluation || evaluation.status === 'bogus') return undefined;
    const isCompared = server.sets.get(question.type)?.[0]?.name.equals(question.name);
    return isCompared ? undefined : versionOfSet(question.type, answerOf(evaluation), evaluation.status);
  });
}
