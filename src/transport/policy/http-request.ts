import type { HttpClient, HttpRequest, HttpResponse } from '../http-client.js';
import { forAttempt } from './adapters.js';
import type { Policy } from './index.js';
import { type Head, httpRetryReason, type RetryReason } from './reasons.js';

/**
 * Sends an HTTP request, with the policy's retries, and resolves when the headers have come. If every attempt gets a
 * status that is worth a retry, it resolves to the last response, whose body has been discarded.
 */
export function requestWithRetries(
  policy: Policy,
  client: HttpClient,
  url: URL,
  request: HttpRequest = {},
  retryReasonOf: (response: Head) => RetryReason | undefined = httpRetryReason,
): Promise<HttpResponse> {
  return policy.run(
    async (attempt) => {
      // The attempt's signal may abort once the headers have come, so it is passed on only until then. Otherwise it
      // would cut off the body.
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
