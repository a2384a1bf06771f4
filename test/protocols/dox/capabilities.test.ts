import { createHash } from 'node:crypto';
import { Parser } from '@xmpp/xml';
import { expect, test } from 'vitest';
import { resolverPresence, verificationString } from '../../../src/protocols/dox/discovery.js';
import { createDoxResolver } from '../../../src/protocols/dox/index.js';
import { closing, query } from '../../transport/peers.js';
import { answer, PEER, result, scriptedServer } from './scripted.js';

const features = (...names) => names.map((name) => `<feature var='${name}'/>`).join('');
const information = (body) => `<query xmlns='http://jabber.org/protocol/disco#info'>${body}</query>`;
function hashOf(body, hash = 'sha-1') {
  let parsed = {};
  new Parser().on('element', (element) => (parsed = element)).write(`<stream>${information(body)}`);
  return verificationString(parsed, hash);
}

test('the examples of XEP-0115 give its hashes, and an ill-formed list gives none', () => {
  const listed = features(
    ...['muc', 'disco#info', 'caps', 'disco#items'].map((name) => `http://jabber.org/protocol/${name}`),
  );
  const identity = (name, more = '') => `<identity category='client' type='pc' name='${name}' ${more}/>`;
  expect(hashOf(identity('Exodus 0.9.1') + listed)).toBe('QgayPKawpkPSDYmwT/WM94uAlu0=');
  const field = (name, ...values) =>
    `<field var='${name}'>${values.map((value) => `<value>${value}</value>`).join('')}</field>`;
  const form = `<x xmlns='jabber:x:data' type='result'>
    ${field('software_version', '0.11')}${field('ip_version', 'ipv6', 'ipv4')}${field('os', 'Mac')}
    <field var='FORM_TYPE' type='hidden'><value>urn:xmpp:dataforms:softwareinfo</value></field>
    ${field('os_version', '10.5.1')}${field('software', 'Psi')}</x>`;
  const identities = identity('Psi 0.11', "xml:lang='en'") + identity('Ψ 0.11', "xml:lang='el'");
  expect(hashOf(identities + listed + form)).toBe('q07IKJEyjvHSyhy//CH0CxmKi8w=');
  const twoTypes = form.replace('softwareinfo</value>', '$&<value>other</value>');
  for (const body of [listed + listed, identities + identities, form + form, twoTypes, features('a&lt;b')]) {
    expect(hashOf(body)).toBeUndefined();
  }
  const byLanguage = createHash('sha1').update('client/pc/en/a<client/pc/en-GB/a<').digest('base64');
  expect(hashOf(identity('a', "xml:lang='en-GB'") + identity('a', "xml:lang='en'"))).toBe(byLanguage);
  expect(hashOf(listed, 'md2')).toBeUndefined();
});

/** A peer that lists `body`. `show` delivers presence, and `asked` has the node of each discovery request. */
async function start(body) {
  const asked = [];
  const { account, seen } = await scriptedServer({
    onIq(iq, send) {
      if (iq.getChild('dns')) return answer(iq, send);
      asked.push(iq.getChild('query').attrs.node);
      const error = "<error type='cancel'><item-not-found xmlns='urn:ietf:params:xml:ns:xmpp-stanzas'/></error>";
      if (asked.at(-1) === 'n#gone') send(`<iq type='error' from='${PEER}' id='${iq.attrs.id}'>${error}</iq>`);
      else send(result(iq, information(body)));
    },
  });
  const resolver = closing(createDoxResolver(PEER, account));
  const roundTrip = () => resolver.query(query('a.test'));
  await roundTrip();
  const show = (inside, attributes = `from='${PEER}'`) => {
    seen.send(`<presence ${attributes}>${inside}</presence>`);
    return roundTrip();
  };
  return { resolver, asked, show, seen };
}
const caps = (ver) => `<c xmlns='http://jabber.org/protocol/caps' hash='sha-1' node='n' ver='${ver}'/>`;

test.each([true, false])(
  'capabilities are asked for once, and then serve every peer that sends them (%s)',
  async (offers) => {
    const body = features('urn:test:one', offers ? 'urn:xmpp:dox:0' : 'urn:test:two');
    const [first, second] = [await start(body), await start('')];
    for (const peer of [first, first, second]) {
      await peer.show(caps(hashOf(body)));
      expect(await peer.resolver.supportsDox()).toBe(offers);
    }
    expect([first.asked, second.asked]).toEqual([[`n#${hashOf(body)}`], []]);
  },
);

test('a list that does not match its hash is not kept', async () => {
  const { resolver, asked, show } = await start(features('urn:xmpp:dox:0'));
  await show(caps(hashOf(features('urn:test:other'))));
  expect([await resolver.supportsDox(), await resolver.supportsDox(), asked.length]).toEqual([true, true, 2]);
});

test.each([
  ['a foreign element', "<feature xmlns='urn:test:other' var='urn:xmpp:dox:0'/>"],
  ['a form', "<x xmlns='jabber:x:data'><field var='FORM_TYPE' type='hidden'><value>urn:xmpp:dox:0</value></field></x>"],
])('a list that has the right hash with DoX in %s does not speak for other peers', async (place, disguised) => {
  const [honest, odd] = [features('urn:xmpp:dox:0'), disguised].map((last) => features(`urn:test:${place}`) + last);
  expect(hashOf(odd)).toBe(hashOf(honest));
  for (const body of [odd, honest]) {
    const { resolver, show } = await start(body);
    await show(caps(hashOf(body)));
    expect(await resolver.supportsDox()).toBe(body === honest);
  }
});

test('a peer that no longer knows the node of its capabilities is asked with none', async () => {
  const { resolver, asked, show } = await start(features('urn:xmpp:dox:0'));
  await show(caps('gone'));
  expect([await resolver.supportsDox(), asked]).toEqual([true, ['n#gone', undefined]]);
});

test('capabilities count only from the peer, and only until it leaves', async () => {
  const { resolver, asked, show, seen } = await start('');
  const own = resolverPresence().getChild('c');
  await show(own, "from='eve@xmpp.test/dox'");
  expect(await resolver.supportsDox()).toBe(false);
  await show(own);
  await show('');
  expect(await resolver.supportsDox()).toBe(true);
  await show('', `from='${PEER}' type='unavailable'`);
  expect([await resolver.supportsDox(), asked]).toEqual([false, [undefined, undefined]]);
  expect(seen.elements.filter(({ name }) => name === 'presence').map(({ attrs }) => attrs)).toEqual([{ to: PEER }]);
});
