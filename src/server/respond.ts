/** The answers that are one line of text, and the causes that go with them into the log. */
import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { DnsproofError, isShortage, messageOf } from '../base/errors.js';
import { printable } from '../base/text.js';

/** When to come back after a failure that may pass. */
const RETRY_SOON = { 'retry-after': '1' } as const;

const causes = new WeakMap<ServerResponse, string>();

/** Gives the log the cause of a failure. The first to be given is the one that is shown. */
export function noteCause(response: ServerResponse, cause: string): void {
  if (!causes.has(response)) causes.set(response, cause);
}

export function causeOf(response: ServerResponse): string | undefined {
  return causes.get(response);
}

/** Sends one line of text that no cache keeps and no browser takes for a page. */
export function sendText(response: ServerResponse, status: number, text: string, headers?: OutgoingHttpHeaders): void {
  if (status >= 400) noteCause(response, text);
  const body = `${printable(text)}\n`;
  response.writeHead(status, {
    'content-type': 'text/plain; charset=utf-8',
    'content-length': Buffer.byteLength(body),
    'x-content-type-options': 'nosniff',
    'cache-control': 'no-store',
    ...(status === 503 && RETRY_SOON),
    ...headers,
  });
  response.end(body);
}

/** A network error's message names the upstream, and perhaps its secret path, so only the log gets it. */
export function sendError(response: ServerResponse, error: unknown, headers: OutgoingHttpHeaders | undefined): void {
  noteCause(response, messageOf(error));
  const passing = { ...headers, ...RETRY_SOON };
  if (response.headersSent) response.destroy();
  else if (isShortage(error)) sendText(response, 503, 'the server is short of resources', headers);
  else if (!(error instanceof DnsproofError)) sendText(response, 500, 'internal error', headers);
  else if (error.kind === 'usage' || error.kind === 'input') sendText(response, 400, error.message, headers);
  else if (error.kind === 'refused') sendText(response, 502, error.message, headers);
  else if (error.code === 'busy') sendText(response, 503, 'the server is busy', headers);
  else if (error.code === 'timeout') sendText(response, 504, 'the upstream did not answer in time', passing);
  else sendText(response, 502, `the upstream failed: ${error.code}`, passing);
}
