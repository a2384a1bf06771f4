/** The three kinds of XMPP error, in words: of a stream, of SASL and of a stanza. */

import xml, { type Element } from '@xmpp/xml';
import type { ErrorCode } from '../../../base/codes.js';
import { type DnsproofError, networkError } from '../../../base/errors.js';
import { quote } from '../../../base/text.js';

const STANZAS = 'urn:ietf:params:xml:ns:xmpp-stanzas';

/** Our code and words for a stanza error's condition (RFC 6120 section 8.3.3). */
const STANZA_ERRORS = new Map<string, readonly [ErrorCode, string]>([
  [
    'service-unavailable',
    ['xmpp-service-unavailable', 'is offline, does not offer DoX, or does not serve this account'],
  ],
  ['feature-not-implemented', ['dox-unsupported', 'does not offer DoX']],
  ['bad-request', ['xmpp-bad-request', 'found the request malformed']],
  ['forbidden', ['xmpp-forbidden', 'does not serve this account']],
  ['not-allowed', ['xmpp-not-allowed', 'may not be reached through this server']],
  ['resource-constraint', ['xmpp-resource-constraint', 'is too busy, or limits this account’s rate']],
  ['remote-server-not-found', ['xmpp-remote-server-not-found', 'is on a server that cannot be found']],
  ['remote-server-timeout', ['xmpp-remote-server-timeout', 'is on a server that does not answer']],
]);

/** An error's condition, and that with the peer's own text, safe to show. */
function readCondition(error: Element | undefined): { condition: string; detail: string } {
  const name = error?.getChildElements().find((child) => !child.is('text'));
  const condition = /^[a-z-]{1,40}$/.exec(name?.getName() ?? '')?.[0] ?? 'undefined-condition';
  const text = error?.getChildText('text')?.trim();
  return { condition, detail: text ? `${condition}: ${quote(text, 200)}` : condition };
}

export function streamFailure(peer: string, error: Element): DnsproofError {
  const { condition, detail } = readCondition(error);
  return condition === 'conflict'
    ? networkError(
        'xmpp-conflict',
        `${peer} ended the session for another login, which took its JID or was one too many for the account (${detail})`,
      )
    : networkError('xmpp-stream-error', `${peer} ended the XMPP stream (${detail})`);
}

/** RFC 6120 section 6.5 */
export function saslFailure(account: string, failure: Element): DnsproofError {
  const { condition, detail } = readCondition(failure);
  if (condition === 'not-authorized') {
    return networkError('xmpp-wrong-password', `wrong password for ${account}, or no such account (${detail})`);
  }
  return condition === 'account-disabled' || condition === 'credentials-expired'
    ? networkError('xmpp-account-disabled', `the account ${account} is disabled, or its password expired (${detail})`)
    : networkError('xmpp-login-failed', `the server did not let ${account} log in (${detail})`);
}

/** Whether trying again could only get the account locked. */
export function isBadCredential({ code }: DnsproofError): boolean {
  return code === 'xmpp-wrong-password' || code === 'xmpp-account-disabled';
}

export function stanzaFailure(peer: string, stanza: Element): DnsproofError {
  const { condition, detail } = readCondition(stanza.getChild('error'));
  const [code, words] = STANZA_ERRORS.get(condition) ?? ['xmpp-stanza-error', 'answered with an error'];
  return networkError(code, `${peer} ${words} (${detail})`);
}

const ERROR_TYPES = {
  'bad-request': 'modify',
  'internal-server-error': 'cancel',
  'item-not-found': 'cancel',
  'resource-constraint': 'wait',
  'service-unavailable': 'cancel',
} as const;

/** The `<error/>` child of a reply. */
export function stanzaError(condition: keyof typeof ERROR_TYPES): Element {
  return xml('error', { type: ERROR_TYPES[condition] }, xml(condition, { xmlns: STANZAS }));
}
