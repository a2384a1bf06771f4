/** The client's side of SCRAM (RFC 5802, RFC 7677), without channel binding. */
import { createHash, createHmac, pbkdf2, randomBytes, timingSafeEqual } from 'node:crypto';
import { fromBase64, toBase64 } from '../../../base/bytes.js';
import { networkError } from '../../../base/errors.js';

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
