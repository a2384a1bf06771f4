import type { HttpClient, HttpRequest, HttpResponse } from '../http-client.js';
import { forAttempt } from './adapters.js';
import type { Policy } from './index.js';
import { type Head, httpRetryReason, type RetryReason } from './reasons.js';

/** Makes an HTTP request under a policy, as far as its headers. If every attempt fails, the last response has no body. */
export function requestUnder(
  policy: Policy,
  client: HttpClient,
  url: URL,
  request: HttpRequest = {},
  retryReasonOf: (response: Head) => RetryReason | undefined = httpRetryReason,
): Promise<HttpResponse> {
  return policy.run(
    async (attempt) => {
      // The policy's part ends with the headers, and must not cut off the body.
      const waiting = new AbortController();
      const giveUp = (): void => waiting.abort();
      attempt.signal.addEventListener('abort', giveUp);
      const signal = request.signal ? AbortSignal.any([request.signal, waiting.signal]) : waiting.signal;
      const response = await client
        .request(url, { ...request, ...forAttempt(attempt), signal })
        .finally(() => attempt.signal.removeEventListener('abort', giveUp));
      if (retryReasonOf(response)) response.discard();
      return response;
    },
    { signal: request.signal, retryReasonOf },
  );
}
