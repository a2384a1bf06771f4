/** Service discovery (XEP-0030) and entity capabilities (XEP-0115). */

import { createHash } from 'node:crypto';
import xml, { type Element } from '@xmpp/xml';
import { Cache } from '../../base/cache.js';
import type { DnsproofError } from '../../base/errors.js';
import { DOX } from './payload.js';
import { stanzaError } from './xmpp/conditions.js';
import { PING } from './xmpp/session.js';

export const DISCO_INFO = 'http://jabber.org/protocol/disco#info';
const CAPS = 'http://jabber.org/protocol/caps';
const FORMS = 'jabber:x:data';
/** IANA's names, and OpenSSL's. SHA-1 is the one that every peer must support, and it guards no proof. */
const HASHES = new Map(['1', '256', '384', '512'].map((size) => [`sha-${size}`, `sha${size}`]));
const HASHES_REMEMBERED = 1000;

const byOctets = (a: string, b: string): number => Buffer.compare(Buffer.from(a), Buffer.from(b));
const sortedByFirst = (lists: string[][]): string[] => lists.sort(([a], [b]) => byOctets(a!, b!)).flat();
const hasRepeats = (list: string[]): boolean => new Set(list).size < list.length;

/** What a peer's presence says that it offers. */
export interface Capabilities {
  readonly node: string;
  readonly hash: string;
  readonly ver: string;
}

const OWN = { node: 'pkg:npm/dnsproof', hash: 'sha-1', ver: verificationString(ownInformation(), 'sha-1')! };
/** Whether the features behind a hash include DoX. It holds only hashes that were checked, so it serves every peer. */
const known = new Cache<string, boolean>(HASHES_REMEMBERED);

const keyOf = ({ hash, ver }: Capabilities): string => `${hash} ${ver}`;
const nodeOf = ({ node, ver }: Capabilities): string => `${node}#${ver}`;

function ownInformation(node?: string): Element {
  const identity = xml('identity', { category: 'client', type: 'bot', name: 'dnsproof' });
  const features = [CAPS, DISCO_INFO, DOX, PING].map((feature) => xml('feature', { var: feature }));
  return xml('query', { xmlns: DISCO_INFO, node }, identity, ...features);
}

/** A resolver's presence. Its priority is negative so that the account's messages go elsewhere (RFC 6121 section 4.7.2.3). */
export function resolverPresence(to?: string): Element {
  return xml('presence', { to }, xml('priority', {}, '-1'), xml('c', { xmlns: CAPS, ...OWN }));
}

/** A resolver's answer to an information request. */
export function describeResolver({ attrs: { node } }: Element): Element {
  return node && node !== nodeOf(OWN) ? stanzaError('item-not-found') : ownInformation(node);
}

/** A peer's capabilities after this presence. A server may strip those that have not changed (XEP-0115 section 8.4). */
export function capabilitiesAfter(presence: Element, before: Capabilities | undefined): Capabilities | undefined {
  const { type } = presence.attrs;
  if (type === 'unavailable' || type === 'error') return undefined;
  const element = type === undefined && presence.getChild('c', CAPS);
  if (!element) return before;
  // The legacy form has no hash, and so cannot be checked.
  const { node, hash, ver } = element.attrs;
  return node && hash && ver ? { node, hash, ver } : undefined;
}

/** Whether a peer offers DoX. It is asked only if its capabilities are missing or new (XEP-0418 section 5). */
export async function offersDox(
  capabilities: Capabilities | undefined,
  ask: (request: Element) => Promise<Element>,
): Promise<boolean> {
  const cached = capabilities && (keyOf(capabilities) === keyOf(OWN) || known.get(keyOf(capabilities)));
  if (cached !== undefined) return cached;
  const request = (node?: string): Promise<Element> => ask(xml('query', { xmlns: DISCO_INFO, node }));
  const result = await request(capabilities && nodeOf(capabilities)).catch((error: DnsproofError) => {
    // A peer whose features have changed since its presence says `item-not-found` for the old node.
    if (capabilities && error.code === 'xmpp-stanza-error') return request();
    throw error;
  });
  const query = result.getChild('query', DISCO_INFO);
  if (!query) return false;
  const isListed = query.getChildren('feature', DISCO_INFO).some(({ attrs }) => attrs.var === DOX);
  // The hash does not show which strings were features, so DoX's in another place would hide it for every peer.
  const isDisguised = !isListed && query.toString().includes(DOX);
  if (capabilities && !isDisguised && verificationString(query, capabilities.hash) === capabilities.ver) {
    known.set(keyOf(capabilities), isListed);
  }
  return isListed;
}

/**
 * The hash by which entity capabilities name the features in a disco#info `query` (XEP-0115 section 5.1).
 * It is undefined for an unknown hash, or for a list that section 5.4 calls ill-formed.
 */
export function verificationString(query: Element, hash: string): string | undefined {
  // Identities sort field by field. NUL can join the fields, since XML cannot hold it.
  const identities = query
    .getChildren('identity')
    .map(({ attrs }) => [attrs.category, attrs.type, attrs['xml:lang'], attrs.name].join('\0'))
    .sort(byOctets)
    .map((identity) => identity.replaceAll('\0', '/'));
  const features = query.getChildren('feature').map(({ attrs }) => String(attrs.var));
  const forms = query.getChildren('x', FORMS).flatMap(readForm);
  const algorithm = HASHES.get(hash);
  if (!algorithm || [identities, features, forms.map(([type]) => type!)].some(hasRepeats)) return undefined;
  const parts = [...identities, ...features.sort(byOctets), ...sortedByFirst(forms)];
  // A part that held the separator could pass for two.
  if (parts.some((part) => part.includes('<'))) return undefined;
  return createHash(algorithm)
    .update(`${parts.join('<')}<`)
    .digest('base64');
}

/** A form's type, then each field's name and values. One with no hidden FORM_TYPE is left out. */
function readForm(form: Element): string[][] {
  const fields = form.getChildren('field');
  const type = fields.find(({ attrs }) => attrs.var === 'FORM_TYPE');
  if (type?.attrs.type !== 'hidden') return [];
  const valuesOf = (field: Element): string[] => field.getChildren('value').map((value) => value.getText());
  const others = fields.filter((field) => field !== type);
  const named = others.map((field) => [String(field.attrs.var), ...valuesOf(field).sort(byOctets)]);
  // A form of several types is ill-formed, and the separator between them has it refused.
  return [[[...new Set(valuesOf(type))].join('<'), ...sortedByFirst(named)]];
}
