/** The `<dns/>` element (XEP-0418 section 3). */
import xml, { type Element } from '@xmpp/xml';
import { fromBase64, toBase64 } from '../../base/bytes.js';
import { MAX_MESSAGE_BYTES } from '../../dns/query.js';

export const DOX = 'urn:xmpp:dox:0';

export function toPayload(message: Uint8Array): Element {
  return xml('dns', { xmlns: DOX }, toBase64(message).replace(/=+$/, ''));
}

/** The DNS message in an IQ, if it holds just one. Padding and white space, which the XEP's schema allows, pass. */
export function readPayload(iq: Element): Uint8Array | undefined {
  const [payload, second] = iq.getChildElements();
  if (second || !payload?.is('dns', DOX) || payload.getChildElements().length > 0) return undefined;
  const text = payload.getText().replace(/[ \t\r\n]+/g, '');
  const message = /[-_]/.test(text) ? undefined : fromBase64(text);
  return message && message.length <= MAX_MESSAGE_BYTES ? message : undefined;
}
