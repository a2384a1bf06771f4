/** Validates a resolver's whole reply, and asks that resolver for the keys that this takes. */
import { Cache } from '../../base/cache.js';
import { serialTime } from '../../dns/dnssec.js';
import type { Question } from '../../dns/message.js';
import { type ResourceRecord, setTypeOf } from '../../dns/record.js';
import { isDenialType, isKeyType, TYPE } from '../../dns/types.js';
import type { KnownZones, ProvenKeys } from '../chain.js';
import { readKeys } from '../delegation.js';
import type { Request } from '../evaluate.js';
import { SignatureMemory } from '../memory.js';
import type { Anchors } from '../options.js';
import type { Link } from '../outcome.js';
import type { FetchedReply } from '../source.js';
import { brokenStep, type ReplyScope, type ValidatedReply, validateReply } from '../validating/reply.js';
import type { Asker } from './ask.js';
import { blameResolver } from './blame.js';
import { askFirst, Gathering, gather } from './gather.js';
import { type Reply, referral } from './reply.js';

const MAX_ZONE_BYTES = 4 << 20;
const LINK_OVERHEAD = 1000;
const MAX_KEPT_SECONDS = 3600;

const memory = /* @__PURE__ */ new SignatureMemory();

interface KeptZone extends ProvenKeys {
  readonly anchors: Anchors;
  /** The Unix times between which every signature in `links` holds. */
  readonly from: number;
  readonly until: number;
}

export interface Validated {
  readonly reply: FetchedReply;
  /** The resolver's label, if the reply is bogus and the resolver may be why. */
  readonly suspect: string | undefined;
  /** The replies that it took, from which a proof can be built too. */
  readonly gathering: Gathering;
}

/**
 * Validates the replies of one resolver. It keeps each zone's proven keys for their TTL, so that most replies cost one
 * query and one signature check.
 */
export class ReplyValidator {
  readonly #zones = new Cache<string, KeptZone>(MAX_ZONE_BYTES);
  /** When each kept link's TTL runs out, in milliseconds since the epoch. Using a link again does not renew it. */
  readonly #expiries = new WeakMap<Link, number>();

  /** With `fresh`, nothing that was kept is used. */
  async validate(
    asker: Asker,
    question: Question,
    request: Request,
    scope: ReplyScope,
    fresh = false,
  ): Promise<Validated> {
    const gathering = new Gathering(asker, fresh);
    const first = await askFirst(gathering, question);
    if (first.isReferral) throw referral(asker.resolver.label, question);

    const { anchors, now, grace } = request;
    const keptZonesUsed = new Set<string>();
    const known: KnownZones = {
      get: (key) => {
        const zone = this.#zones.get(key);
        // A key set that is asked for is proven as it now stands.
        if (fresh || isKeyType(question.type) || question.type === TYPE.ANY) return undefined;
        if (zone?.anchors !== anchors || now < zone.from || now > zone.until) return undefined;
        keptZonesUsed.add(key);
        return zone;
      },
    };
    const options = { anchors, now, grace, known, memory, isExempt: scope.isExempt, isInScope: scope.isInScope };
    const validate = (): ValidatedReply => validateReply(question, first.message, supportOf(gathering, first), options);
    const finish = (reply: ValidatedReply, suspect?: string): Validated => ({
      reply: { message: first.message, bytes: first.bytes, received: first.received, ...reply },
      suspect,
      gathering,
    });

    // Where the keys are kept, the first reply alone proves every step.
    const unaided = validate();
    if (unaided.steps.every(({ outcome }) => !('cause' in outcome))) return finish(unaided);
    const { reply, needed } = await gather(gathering, question, anchors, () => {
      const reply = gathering.replies.length > 1 ? validate() : unaided;
      const findings = reply.steps.map(({ question, outcome }) => ({ question, evaluation: { ...outcome, hops: [] } }));
      return { reply, findings };
    });
    const broken = brokenStep(reply);
    if (!broken) {
      gathering.require(needed);
      for (const { outcome } of reply.steps) this.#keep(outcome.links, gathering, request);
      return finish(reply);
    }
    // A key set that was kept may have been replaced or withdrawn since, and must not fail the zone's next name too.
    for (const key of keptZonesUsed) this.#zones.delete(key);
    if (keptZonesUsed.size > 0 || gathering.recalled) return this.validate(asker, question, request, scope, true);
    const evidence = { asker, gathering, question: broken.question, needed, request };
    return finish(reply, await blameResolver(evidence, { ...broken.outcome, hops: [] }));
  }

  /** Keeps the zones on the way down, each for no longer than the zones above it. */
  #keep(links: readonly Link[], gathering: Gathering, { anchors, now }: Request): void {
    let [from, until, expires, size] = [-Infinity, Infinity, Infinity, 0];
    for (const [i, link] of links.entries()) {
      const { set, signature } = link;
      // A chain of trust is a DNSKEY set, and then pairs of a DS set and a DNSKEY set.
      if (set.type !== (i % 2 === 0 ? TYPE.DNSKEY : TYPE.DS)) return;
      const isKept = this.#expiries.has(link);
      const ttl = isKept ? 0 : Math.min(gathering.remainingTtl(set), MAX_KEPT_SECONDS);
      expires = this.#expiries.get(link) ?? Math.min(expires, Date.now() + 1000 * ttl);
      from = Math.max(from, serialTime(signature.inception, now));
      until = Math.min(until, serialTime(signature.expiration, now));
      size += set.rdatas.reduce((sum, rdata) => sum + rdata.length, LINK_OVERHEAD);
      this.#expiries.set(link, expires);
      if (isKept || set.type !== TYPE.DNSKEY) continue;
      const zone = { keys: readKeys(set.rdatas), links: links.slice(0, i + 1), anchors, from, until };
      this.#zones.set(set.name.key, zone, { size, expires });
    }
  }
}

/** Of the other replies, the key sets that were asked for, and the denials of those. */
function supportOf({ replies }: Gathering, first: Reply): ResourceRecord[] {
  return replies.flatMap((reply) => {
    const { name, type } = reply.question;
    if (reply === first || !isKeyType(type)) return [];
    return reply.records.filter(
      (record) => isDenialType(setTypeOf(record)) || (setTypeOf(record) === type && record.name.equals(name)),
    );
  });
}
