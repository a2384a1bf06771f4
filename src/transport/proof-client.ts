import { type DnsproofError, networkError, usageError } from '../base/errors.js';
import { formatQuestion, type Question } from '../dns/message.js';
import { typeName } from '../dns/types.js';
import { LIMITS } from '../proof/limits.js';
import { type FetchedProof, type ProofSource, publicSource } from '../proof/source.js';
import {
  ageOf,
  type HttpClient,
  type HttpResponse,
  mediaTypeOf,
  parseHttpUrl,
  readBody,
  withPath,
} from './http-client.js';
import type { NetworkOptions } from './options.js';
import { forAttempt } from './policy/adapters.js';
import { type Attempt, Policy, STREAM_RESEND_MS } from './policy/index.js';
import { statusError } from './policy/reasons.js';

export const PROOF_PATH = '/dnssecproof';
export const PROOF_MEDIA_TYPE = 'application/octet-stream';

/** The client of an HTTP proof server: ours, or dnssec-prover's. It owns `client`, and closes it. */
export function proofServerSource(
  spec: string,
  client: HttpClient,
  options: Pick<NetworkOptions, 'timeout' | 'shared'>,
): ProofSource {
  if (typeof spec !== 'string') throw usageError('bad-argument', 'a proof server must be named by a string');
  const endpoint = parseHttpUrl(spec.trim().replace(/^proofs\+/i, ''));
  const base = endpoint.pathname.replace(/\/+$/, '');
  const label = `proofs+${endpoint.origin}${base}`;
  const path = base.endsWith(PROOF_PATH) ? base : base + PROOF_PATH;
  const policy = new Policy(label, { ...options, resendAfter: STREAM_RESEND_MS });

  async function ask(
    question: Question,
    includeUnsigned: boolean,
    attempt: Attempt,
  ): Promise<FetchedProof | DnsproofError> {
    const url = withPath(endpoint, path);
    url.searchParams.set('d', question.name.toString());
    url.searchParams.set('t', typeName(question.type));
    // dnssec-prover's server ignores these two.
    url.searchParams.set('absence', '1');
    if (includeUnsigned) url.searchParams.set('unsigned', '1');
    const response = await client.request(url, { ...forAttempt(attempt), headers: { accept: PROOF_MEDIA_TYPE } });
    const { status } = response;
    const type = mediaTypeOf(response);
    // With a 404, our server sends the chain that it found broken, so that the verifier can say where.
    if (status === 200 ? !/^text\/|json$/.test(type) : status === 404 && type === PROOF_MEDIA_TYPE) {
      const proof = await readBody(response, LIMITS.proofBytes);
      if (proof.length === 0) throw networkError('bad-reply', `${label} sent an empty proof`);
      return { proof, ttl: freshness(response), suspect: label };
    }
    if (status !== 200 && status !== 404) throw statusError(response, label, 'a proof');
    response.discard();
    if (status === 200) throw networkError('bad-reply', `${label} sent a page, not a proof; is it a proof server?`);
    return networkError('no-proof', `${label} has no proof of ${formatQuestion(question)}, nor of its absence`);
  }

  return publicSource<ProofSource>({
    label,
    fetchProof: (question, { includeUnsigned = false, signal } = {}) =>
      policy.run((attempt) => ask(question, includeUnsigned, attempt), { signal }),
    close() {
      policy.close();
      return client.close();
    },
  });
}

/** The seconds for which the response may still be cached (RFC 9111 section 4.2). */
function freshness(response: HttpResponse): number | undefined {
  const control = response.header('cache-control') ?? '';
  if (/\bno-(store|cache)\b/i.test(control)) return 0;
  const [, maxAge] = /\bmax-age=(\d{1,10})\b/i.exec(control) ?? [];
  return maxAge === undefined ? undefined : Math.max(0, Number(maxAge) - ageOf(response));
}
