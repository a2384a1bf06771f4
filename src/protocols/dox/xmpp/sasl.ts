/** Authentication (RFC 6120 section 6), on a stream that TLS already protects. */

import { createHash, createHmac, pbkdf2, randomBytes, timingSafeEqual } from 'node:crypto';
import xml, { type Element } from '@xmpp/xml';
import { fromBase64, toBase64 } from '../../../base/bytes.js';
import { networkError } from '../../../base/errors.js';
import { quote } from '../../../base/text.js';
import { saslFailure } from './conditions.js';
import { bareJid, formatJid, type Jid } from './jid.js';
import type { XmlStream } from './stream.js';

const SASL = 'urn:ietf:params:xml:ns:xmpp-sasl';
/** Best first. PLAIN shows the server the password, so it is for servers that offer none of these. */
const SCRAM_HASHES = [
  ['SCRAM-SHA-512', 'sha512'],
  ['SCRAM-SHA-256', 'sha256'],
  ['SCRAM-SHA-1', 'sha1'],
] as const;

/** Bounds the time that a server can make us spend. Servers ask for about 10,000. */
const MAX_ITERATIONS = 2_000_000;
const GS2_HEADER = 'n,,';
const SERVER_FIRST = /^r=([!-+--~]+),s=([^,]+),i=([1-9]\d*)(?:,|$)/;

interface ScramLogin {
  readonly hash: string;
  readonly user: string;
  readonly password: string;
  readonly nonce?: string;
}

interface ScramFinal {
  readonly clientFinal: string;
  /** Whether the server's last message shows that it knows the password too. */
  isGenuine(serverFinal: string): boolean;
}

export async function authenticate(stream: XmlStream, features: Element, jid: Jid, password: string): Promise<void> {
  const mechanisms = features.getChild('mechanisms', SASL)?.getChildren('mechanism') ?? [];
  const offered = mechanisms.map((element) => element.getText().trim());

  async function step(name: string, data: string, mechanism?: string): Promise<{ done: boolean; data: string }> {
    stream.send(xml(name, { xmlns: SASL, mechanism }, Buffer.from(data).toString('base64')));
    const reply = await stream.next(SASL, 'challenge', 'success', 'failure');
    if (reply.is('failure')) throw saslFailure(formatJid(bareJid(jid)), reply);
    return { done: reply.is('success'), data: Buffer.from(reply.getText(), 'base64').toString() };
  }

  const [mechanism, hash] = SCRAM_HASHES.find(([name]) => offered.includes(name)) ?? [];
  if (hash) {
    const scram = startScram({ hash, user: jid.local, password });
    const first = await step('auth', scram.clientFirst, mechanism);
    const final = first.done ? undefined : await scram.answer(first.data);
    const last = final && (await step('response', final.clientFinal));
    if (!last || !final.isGenuine(last.data)) {
      throw networkError('xmpp-server-signature', `${stream.peer} did not prove that it knows the account's password`);
    }
    // Some servers send their signature as one more challenge.
    if (last.done || (await step('response', '')).done) return;
  } else if (offered.includes('PLAIN')) {
    if ((await step('auth', `\0${jid.local}\0${password}`, 'PLAIN')).done) return;
  } else {
    const offer = offered.length > 0 ? `only ${quote(offered.join(', '))}` : 'no way to log in';
    throw networkError('xmpp-no-mechanism', `${stream.peer} offers ${offer}; dnsproof needs SCRAM or PLAIN`);
  }
  throw networkError('xmpp-login-failed', `${stream.peer} sent a challenge after the login was complete`);
}

/** The client's side of SCRAM (RFC 5802, RFC 7677), without channel binding. */
export function startScram({ hash, user, password, nonce = randomBytes(24).toString('base64') }: ScramLogin): {
  readonly clientFirst: string;
  answer(serverFirst: string): Promise<ScramFinal>;
} {
  const firstBare = `n=${user.replaceAll('=', '=3D').replaceAll(',', '=2C')},r=${nonce}`;
  const hmac = (key: Uint8Array, text: string): Buffer => createHmac(hash, key).update(text).digest();

  async function answer(serverFirst: string): Promise<ScramFinal> {
    const [, joinedNonce = '', saltText = '', count] = SERVER_FIRST.exec(serverFirst) ?? [];
    const salt = fromBase64(saltText);
    if (!salt || !joinedNonce.startsWith(nonce) || joinedNonce === nonce) {
      throw networkError('xmpp-protocol', 'the XMPP server sent a malformed SCRAM challenge');
    }
    if (Number(count) > MAX_ITERATIONS) {
      throw networkError('xmpp-scram-iterations', 'the XMPP server asks for over 2,000,000 SCRAM iterations');
    }
    const size = createHash(hash).digest().length;
    const salted = await new Promise<Buffer>((resolve, reject) => {
      pbkdf2(saslPrep(password), salt, Number(count), size, hash, (error, key) =>
        error ? reject(error) : resolve(key),
      );
    });
    const withoutProof = `c=${btoa(GS2_HEADER)},r=${joinedNonce}`;
    const authMessage = `${firstBare},${serverFirst},${withoutProof}`;
    const clientKey = hmac(salted, 'Client Key');
    const clientSignature = hmac(createHash(hash).update(clientKey).digest(), authMessage);
    const serverSignature = hmac(hmac(salted, 'Server Key'), authMessage);
    return {
      clientFinal: `${withoutProof},p=${toBase64(clientKey.map((byte, i) => byte ^ clientSignature[i]!))}`,
      isGenuine(serverFinal) {
        const claimed = fromBase64(/^v=([^,]*)/.exec(serverFinal)?.[1] ?? '');
        return claimed?.length === size && timingSafeEqual(claimed, serverSignature);
      },
    };
  }
  return { clientFirst: GS2_HEADER + firstBare, answer };
}

/** The mappings of RFC 4013 section 2. What it prohibits is left for the server to refuse. */
function saslPrep(text: string): string {
  return text
    .replace(/[\u00AD\u1806\u200B\u200C\u2060\uFEFF]|\u200D|\u034F|[\u180B-\u180D]|[\uFE00-\uFE0F]/g, '')
    .replace(/\p{Zs}/gu, ' ')
    .normalize('NFKC');
}
