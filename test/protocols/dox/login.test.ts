import { createServer } from 'node:net';
import { beforeEach, describe, expect, test } from 'vitest';
import { createDoxResolver, startDoxServer } from '../../../src/protocols/dox/index.js';
import { startScram } from '../../../src/protocols/dox/xmpp/sasl.js';
import { makeCertificates } from '../../support/certificates.js';
import { sleep, useVirtualClock } from '../../support/clock.js';
import { closing, listening, query, textOf } from '../../transport/peers.js';
import { BIND_FEATURE, HEADER, mechanisms, PEER, SASL, scriptedServer } from './scripted.js';

beforeEach(useVirtualClock);

async function tryLogin(script, changes = {}) {
  const server = await scriptedServer(script);
  const resolver = closing(createDoxResolver(PEER, { ...server.account, ...changes }));
  const ask = () => resolver.query(query('hello.test')).then(textOf, (error) => error.code);
  const outcome = await ask();
  return { ...server, ask, outcome, sent: server.seen.elements.map(({ name }) => name) };
}

describe('TLS', () => {
  test.each([
    ['PLAIN', mechanisms('PLAIN')],
    ['SCRAM', mechanisms('SCRAM-SHA-1')],
    ['no login at all', BIND_FEATURE],
  ])('sends no credential and no stanza to a server with no STARTTLS that offers %s', async (_, clearFeatures) => {
    const { outcome, sent, seen } = await tryLogin({ clearFeatures });
    expect(outcome).toBe('xmpp-tls-required');
    expect(sent).toEqual([]);
    expect(seen.clear).not.toContain('alice');
  });

  test('stops when STARTTLS is offered and then fails', async () => {
    const starttls = "<failure xmlns='urn:ietf:params:xml:ns:xmpp-tls'/>";
    expect(await tryLogin({ overrides: { starttls } })).toMatchObject({
      outcome: 'xmpp-tls-required',
      sent: ['starttls'],
    });
  });

  test('drops whatever follows proceed in the clear', async () => {
    const injected = `${HEADER}<stream:features>${mechanisms('PLAIN')}</stream:features>`;
    const starttls = `<proceed xmlns='urn:ietf:params:xml:ns:xmpp-tls'/><success ${SASL}/>${injected}`;
    const { outcome, seen } = await tryLogin({ features: mechanisms('SCRAM-SHA-1'), overrides: { starttls } });
    expect(outcome).toBe('hello');
    expect(seen.elements[1].attrs.mechanism).toBe('SCRAM-SHA-1');
  });

  describe.each([false, true])('direct: %s', (direct) => {
    test('trusts the given authority, and sends the domain as SNI', async () => {
      const { outcome, seen } = await tryLogin({ direct });
      expect(outcome).toBe('hello');
      expect(seen.handshakes).toEqual([{ name: 'xmpp.test', alpn: direct && 'xmpp-client' }]);
    });

    test.each([
      ['an unknown authority', {}, { ca: undefined }],
      ['another authority', {}, { ca: makeCertificates(['xmpp.test']).ca }],
      ['the host and not the domain', { certificates: makeCertificates(['127.0.0.1', 'localhost']) }, {}],
    ])('refuses a certificate of %s', async (_, script, changes) => {
      const { outcome, sent } = await tryLogin({ direct, ...script }, changes);
      expect(outcome).toBe('tls-certificate');
      expect(sent).not.toContain('auth');
    });
  });
});

describe('SASL', () => {
  test.each([
    [
      'sha1',
      'fyko+d2lbbFgONRv9qkxdawL',
      '3rfcNHYJY1ZVvWVs7j',
      'QSXCR+Q6sek8bf92',
      'v0X8v3Bz2T0CJGbJQyF0X+HI4Ts=',
      'rmF9pqV8S7suAoZWja4dJRkFsKQ=',
    ],
    [
      'sha256',
      'rOprNGfwEbeRWgbNEkqO',
      '%hvYDpWUa2RaTCAfuxFIlj)hNlF$k0',
      'W22ZaJ0SNY7soEsUEjb6gQ==',
      'dHzbZapWIk4jUhN+Ute9ytag9zjfMHgsqmmiz7AndVQ=',
      '6rriTRBi23WpRR/wtup+mMhUZUn/dB5nLTJRsjl95G4=',
    ],
  ])('SCRAM with %s gives the example of its RFC', async (hash, nonce, more, salt, proof, signature) => {
    // SASLprep makes this password "pencil".
    const scram = startScram({ hash, user: 'user', password: 'ｐen\u00ADcil', nonce });
    const final = await scram.answer(`r=${nonce}${more},s=${salt},i=4096`);
    expect(scram.clientFirst).toBe(`n,,n=user,r=${nonce}`);
    expect(final.clientFinal).toBe(`c=biws,r=${nonce}${more},p=${proof}`);
    expect(final.isGenuine(`v=${signature}`)).toBe(true);
    expect(final.isGenuine(`v=${proof}`)).toBe(false);
  });

  test.each([
    ['r=other,s=c2FsdA==,i=4096', 'xmpp-protocol'],
    ['r=nonce,s=c2FsdA==,i=4096', 'xmpp-protocol'],
    ['m=must,r=nonce1,s=c2FsdA==,i=4096', 'xmpp-protocol'],
    ['r=nonce1,s=c2FsdA==,i=0', 'xmpp-protocol'],
    ['r=nonce1,s=c2FsdA==,i=4000000000', 'xmpp-scram-iterations'],
  ])('refuses the challenge %s', async (challenge, code) => {
    const scram = startScram({ hash: 'sha1', user: 'a,=b', password: 'p', nonce: 'nonce' });
    expect(scram.clientFirst).toBe('n,,n=a=2C=3Db,r=nonce');
    await expect(scram.answer(challenge)).rejects.toMatchObject({ code });
  });

  test.each(['SCRAM-SHA-1', 'SCRAM-SHA-256', 'SCRAM-SHA-512'])('prefers %s to PLAIN', async (name) => {
    const { outcome, seen } = await tryLogin({ features: mechanisms('PLAIN', 'SCRAM-SHA-1', name) });
    expect([outcome, seen.elements[1].attrs.mechanism]).toEqual(['hello', name]);
  });

  const features = mechanisms('SCRAM-SHA-256', 'PLAIN');

  test('takes the server’s signature in a last challenge', async () => {
    const scramFinal = (signature) => `<challenge ${SASL}>${signature}</challenge>`;
    expect((await tryLogin({ features, scramFinal })).outcome).toBe('hello');
  });

  test.each([
    ['is wrong', {}, { password: 'not what the server knows' }],
    ['is missing', { scramFinal: () => `<success ${SASL}/>` }, {}],
    ['is skipped by an early success', { overrides: { auth: `<success ${SASL}/>` } }, {}],
  ])('sends no stanza if the server’s signature %s', async (_, script, changes) => {
    const { outcome, sent } = await tryLogin({ features, ...script }, changes);
    expect(outcome).toBe('xmpp-server-signature');
    expect(sent).not.toContain('iq');
  });

  test.each([BIND_FEATURE, mechanisms('ANONYMOUS', 'DIGEST-MD5')])(
    'does not go on without a login: %s',
    async (offer) => {
      expect(await tryLogin({ features: offer })).toMatchObject({ outcome: 'xmpp-no-mechanism', sent: ['starttls'] });
    },
  );

  test.each([
    ['not-authorized', 'xmpp-wrong-password', 1],
    ['account-disabled', 'xmpp-account-disabled', 1],
    ['temporary-auth-failure', 'xmpp-login-failed', 2],
  ])('after %s, a second query gets %s from %i logins in all', async (condition, code, logins) => {
    const { outcome, ask, sockets } = await tryLogin({
      overrides: { auth: `<failure ${SASL}><${condition}/></failure>` },
    });
    expect([outcome, await ask(), sockets.length]).toEqual([code, code, logins]);
  });
});

describe('a server that misbehaves', () => {
  test.each(['header', 'starttls', 'auth', 'response', 'bind'])('times out if it is silent at %s', async (step) => {
    const script = { features: mechanisms('SCRAM-SHA-1'), overrides: { [step]: '' } };
    expect((await tryLogin(script, { timeout: 300 })).outcome).toBe('timeout');
  });

  test.each([
    ['HTTP/1.1 400 Bad Request\r\n\r\n<html>', 'xmpp-bad-xml'],
    [`${HEADER}<a>&bomb;</a>`, 'xmpp-bad-xml'],
    ['<html><body/>', 'xmpp-protocol'],
    [`${HEADER}<stream:error><host-unknown/></stream:error>`, 'xmpp-stream-error'],
    [`${HEADER}</stream:stream>`, 'connection-closed'],
  ])('names the fault in %j', async (header, code) => {
    expect((await tryLogin({ overrides: { header } })).outcome).toBe(code);
  });

  test('cannot send a stanza without end', async () => {
    const header = `${HEADER}<a>${'x'.repeat(5 << 20)}`;
    expect((await tryLogin({ overrides: { header } })).outcome).toBe('xmpp-stanza-too-large');
  });

  test('gets the session that it still demands', async () => {
    const boundFeatures = `${BIND_FEATURE}<session xmlns='urn:ietf:params:xml:ns:xmpp-session'/>`;
    const { outcome, seen } = await tryLogin({ boundFeatures });
    expect([outcome, seen.elements[3].children[0].name]).toEqual(['hello', 'session']);
  });

  test('is not tried again once the first login has failed for good', async () => {
    const { address, sockets } = await listening(createServer((socket) => socket.destroy()));
    const account = { jid: 'alice@xmpp.test', password: 'secret', server: `starttls://${address}` };
    const resolver = closing(createDoxResolver(PEER, account));
    await expect(resolver.query(query('a.test'))).rejects.toMatchObject({ code: 'connection-closed' });
    await expect(startDoxServer(resolver, account)).rejects.toMatchObject({ code: 'connection-closed' });
    const tried = sockets.length;
    await sleep(1200);
    expect(sockets).toHaveLength(tried);
  });
});
