/** Builds proofs over any resolver. It has no rules of its own: it asks until the verifier's verdict is final. */
import type { Question } from '../../dns/message.js';
import type { Resolver } from '../../dns/resolver.js';
import type { Request } from '../evaluate.js';
import { evaluateGathered } from '../fetched.js';
import { toRequest } from '../request.js';
import { type FetchedProof, type FetchOptions, firstThatHolds, type ProofSource, publicSource } from '../source.js';
import { Asker } from './ask.js';
import { assemble, withinLimit } from './assemble.js';
import { blameResolver } from './blame.js';
import { askFirst, Gathering, gather } from './gather.js';
import { ReplyValidator } from './validate.js';

const NO_PROOF = /* @__PURE__ */ new Uint8Array();

/**
 * Makes a proof source of a resolver. It shares key sets between the names that it is asked for. Of a resolver that is
 * made of several, each is asked for a whole proof, until one brings a proof that holds.
 *
 * @example
 * const source = createProofBuilder(createResolver('tls://dns.example'));
 * const { verdict, proof } = await prove('example.com', { source });
 */
export function createProofBuilder(resolver: Resolver | ProofSource): ProofSource {
  // The walk from the root builds its own proofs, so as to pass over servers whose answers fail.
  if ('fetchProof' in resolver) return resolver;
  return builderOver(resolver, false);
}

/** With `sharesOnlyKeys`, a proof takes nothing from earlier ones but DNSKEY and DS sets. */
export function builderOver(resolver: Resolver, sharesOnlyKeys: boolean): ProofSource {
  if ('fetchProof' in resolver) return resolver as Resolver & ProofSource;
  const own = { label: resolver.label, firstHand: resolver.firstHand, close: () => resolver.close() };
  const members = resolver.members?.map((member) => builderOver(member, sharesOnlyKeys));
  if (members) return publicSource({ ...firstThatHolds(members), ...own, members });
  const shared = new Asker(resolver);
  const validator = new ReplyValidator();
  return publicSource<ProofSource>({
    ...own,
    async fetchProof(question, options) {
      const asker = shared.forCall({
        signal: options?.signal,
        recallsOnlyKeys: sharesOnlyKeys && !options?.includeReply,
      });
      // Signatures that are not relied on stay out of the proof, so their times do not matter.
      const request = toRequest(question, { ...options, strictTime: false });
      const { includeReply } = options;
      if (!includeReply) return buildProof(asker, new Gathering(asker, false), question, request, options);
      const { reply, suspect, gathering } = await validator.validate(asker, question, request, includeReply);
      if (includeReply.omitProof) return { proof: NO_PROOF, reply, suspect };
      const fetched = await buildProof(asker, gathering, question, request, options);
      return { ...fetched, reply, suspect: fetched.suspect ?? suspect };
    },
  });
}

async function buildProof(
  asker: Asker,
  gathering: Gathering,
  question: Question,
  request: Request,
  options: FetchOptions,
): Promise<FetchedProof> {
  await askFirst(gathering, question);
  const { findings, needed } = await gather(gathering, question, request.anchors, async () => ({
    findings: [{ question, evaluation: await evaluateGathered(gathering.records, request) }],
  }));
  const { evaluation } = findings[0]!;
  // A key set that was kept may have been replaced since.
  if (evaluation.status === 'bogus' && gathering.recalled)
    return buildProof(asker, new Gathering(asker, true), question, request, options);
  const received = options.includeReceived ? gathering.records : undefined;
  if (evaluation.status !== 'bogus') {
    gathering.require(needed);
    return { ...assemble(gathering, evaluation, question, options.includeUnsigned), received };
  }
  const suspect = await blameResolver({ asker, gathering, question, needed, request }, evaluation);
  // Everything goes back, so that the caller's verifier can say what is wrong.
  return { proof: withinLimit(gathering.records, question), ttl: 0, suspect, received };
}
