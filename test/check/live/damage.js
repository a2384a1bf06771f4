// A zone with one name of each kind, and the many ways in which it or its server's replies can be damaged.
import { FLAG, RCODE } from '../../../dist/dns/message.js';
import { setTypeOf } from '../../../dist/dns/record.js';
import { formatRecord } from '../../../dist/dns/text/format.js';
import { TYPE } from '../../../dist/dns/types.js';
import { hashName, makeKey, records, rrsig, signed, signZone } from '../../support/signer.js';
import { ADDRESS, DAY, isSet, NOW, without, withoutSet } from '../support.js';

export const TEXT = `
@       A     192.0.2.1
@       MX    10 mail
mail    A     192.0.2.2
www     A     192.0.2.3
www     TXT   "hello"
www     SSHFP 1 1 ${'AB'.repeat(20)}
alias   CNAME target
target  A     192.0.2.4
*.wild  A     192.0.2.5
*.wild  TXT   "any"
alice.user._bitcoin-payment TXT "bitcoin:${ADDRESS}"
`;

const ALICE = 'alice.user._bitcoin-payment';
const SETS = [
  '@ SOA',
  '@ NS',
  '@ DNSKEY',
  '@ A',
  '@ MX',
  'mail A',
  'www A',
  'www TXT',
  'www SSHFP',
  'alias CNAME',
].concat(['target A', '*.wild A', '*.wild TXT', `${ALICE} TXT`]);
const OWNERS = ['@', 'mail', 'www', 'alias', 'target', '*.wild', ALICE];
const EMPTY_NAMES = ['wild', '_bitcoin-payment', 'user._bitcoin-payment'];

export const absolute = (label, origin) => (label === '@' ? origin : `${label}.${origin}`);

/** What `check` is given for a zone. */
export const entriesFor = (origin) => [
  ...['@', 'mail', 'www', 'alias', 'x.wild'].map((label) => absolute(label, origin)),
  `alice@${origin.slice(0, -1)}`,
  { name: `_25._tcp.mail.${origin}`, type: 'TLSA', absent: true },
];

/** What clients ask about those entries. `true` marks the questions that have records. */
export const QUESTIONS = [
  ...['@ SOA', '@ NS', '@ A', '@ MX', 'mail A', 'www A', 'www TXT', 'www SSHFP', 'alias A', 'x.wild A', 'x.wild TXT']
    .concat(`${ALICE} TXT`)
    .map((text) => [text, true]),
  ...['@ AAAA', '@ CAA', 'mail AAAA', 'mail MX', 'www AAAA', 'www HTTPS', 'alias AAAA', 'alias HTTPS', 'x.wild AAAA']
    .concat('_25._tcp.mail TLSA')
    .map((text) => [text, false]),
];

/** What other clients have asked before, so that the resolver's cache holds the zone's denial records. */
export const NOISE = [
  ...['0', 'a', 'b', 'n', 'o', 'u', 'v', 'wz', 'zz', 'q1', 'q2', 'q3', 'b.user._bitcoin-payment'].map(
    (one) => `${one} A`,
  ),
  ...['@', 'mail', 'www', 'target', 'y.wild', ALICE, ...EMPTY_NAMES].map((one) => `${one} LOC`),
];

const flipLastBit = (record) => ({
  ...record,
  rdata: record.rdata.map((byte, i, all) => byte ^ (i === all.length - 1)),
});
const isSignatureOf = (type) => (record) => record.type === TYPE.RRSIG && setTypeOf(record) === type;
const isDenial = (record) => [TYPE.NSEC, TYPE.NSEC3].includes(setTypeOf(record));
const corrupt = (list, test) => list.map((record) => (test(record) ? flipLastBit(record) : record));

/** Each of these damages one set, given as its name and type, in a signed zone. */
const SET_DAMAGE = {
  'has a bad signature': (zone, name, type) => corrupt(zone, isSet(name, type, true)),
  'has no signature': (zone, name, type) => without(zone, isSet(name, type, true)),
  'has expired': (zone, name, type, key) =>
    resign(zone, name, type, key, { inception: NOW - 9 * DAY, expiration: NOW - 2 * DAY }),
  'is not valid yet': (zone, name, type, key) => resign(zone, name, type, key, { inception: NOW + 2 * DAY }),
  'is signed by an unknown key': (zone, name, type, key) => resign(zone, name, type, makeKey(key.zone)),
  'has a signature with too many labels': (zone, name, type, key) =>
    resign(zone, name, type, key, { labels: name.split('.').length }),
};

function resign(zone, name, type, key, options) {
  return [...without(zone, isSet(name, type, true)), rrsig(zone.filter(isSet(name, type)), key, options)];
}

/** Replaces a denial record with `edit` of its text, and signs that. */
function editDenial(zone, record, key, edit) {
  const type = record.type === TYPE.NSEC ? 'NSEC' : 'NSEC3';
  return [...withoutSet(zone, String(record.name), type), ...signed(edit(formatRecord(record)), key)];
}

/** The text of a denial record, split before and after its next name or hash. */
const splitAtNext = (text) => /^(.*?\sNSEC\s+|.*?\sNSEC3\s+(?:\S+ ){4})(\S+)(.*)$/.exec(text).slice(1);

/** Each function takes the context of one zone, and gives `[description, records]`. */
const ZONE_DAMAGE = [
  ({ zone, key, pick }) => {
    const [[label, type], how] = [pick(SETS).split(' '), pick(Object.keys(SET_DAMAGE))];
    return [`${label} ${type} ${how}`, SET_DAMAGE[how](zone, absolute(label, key.zone), type, key)];
  },
  ({ zone, key, pick, denialOf, kind }) => {
    const [label, how] = [pick(OWNERS), pick(Object.keys(SET_DAMAGE))];
    return [`the denial record of ${label} ${how}`, SET_DAMAGE[how](zone, String(denialOf(label).name), kind, key)];
  },
  ({ zone, pick, denialOf, kind }) => {
    const label = pick([...OWNERS.slice(1), ...(kind === 'NSEC3' ? EMPTY_NAMES : [])]);
    return [`the denial record of ${label} is gone`, withoutSet(zone, String(denialOf(label).name), kind)];
  },
  ({ zone, key, pick, denialOf }) => {
    const [label, type] = pick(SETS).split(' ');
    const edit = (text) =>
      splitAtNext(text)
        .map((part, i) => (i < 2 ? part : part.replace(new RegExp(` ${type}\\b`), '')))
        .join('');
    return [`the bitmap of ${label} lacks ${type}`, editDenial(zone, denialOf(label), key, edit)];
  },
  ({ zone, key, pick, denialOf, kind }) => {
    const label = pick([...OWNERS, ...(kind === 'NSEC3' ? EMPTY_NAMES : [])]);
    const type = pick(['AAAA', 'CNAME', 'NS', 'DNAME', 'SOA', 'HTTPS', 'DS']);
    return [
      `the bitmap of ${label} lists ${type}`,
      editDenial(zone, denialOf(label), key, (text) => `${text} ${type}`),
    ];
  },
  ({ zone, key, pick, kind }) => {
    const chain = zone.filter(({ type }) => type === TYPE[kind]);
    const [from, skipped] = [pick([...chain.keys()]), pick([1, 1, 2, 3])];
    const [, next] = splitAtNext(formatRecord(chain[(from + skipped) % chain.length]));
    const edit = (text) => splitAtNext(text).with(1, next).join('');
    return [`denial record ${from} leads past ${skipped} names`, editDenial(zone, chain[from], key, edit)];
  },
  ({ zone, key, pick, options, unsigned }) => {
    const label = pick(OWNERS.slice(1));
    const isAdded = ({ name }) => String(name) === absolute(label, key.zone);
    const added = zone.filter((record) => isAdded(record) && !isDenial(record));
    return [`${label} is not in the chain`, [...signZone(without(unsigned, isAdded), key, options), ...added]];
  },
  ({ zone, key, pick }) => {
    const [label, type] = pick(SETS.slice(2)).split(' ');
    return [`${label} ${type} is gone, but not from the bitmap`, withoutSet(zone, absolute(label, key.zone), type)];
  },
];

const isNegative = ({ answers }) => answers.length === 0;
const ofType = (type) => [`replies for ${type}`, ({ questions }) => questions[0].type === TYPE[type]];
const atName = (label) => [
  `replies at ${label}`,
  ({ questions }, origin) => String(questions[0].name.canonical()) === absolute(label, origin),
];
const REPLIES = [
  ...Array(3)
    .fill([
      ['denials', isNegative],
      ['NXDOMAIN replies', ({ rcode }) => rcode === RCODE.NXDOMAIN],
      ['NODATA replies', (reply) => isNegative(reply) && reply.rcode === RCODE.NOERROR],
      ['answers', (reply) => !isNegative(reply)],
    ])
    .flat(),
  ...['TLSA', 'AAAA', 'CAA', 'HTTPS', 'A', 'TXT', 'MX'].map(ofType),
  ...[...EMPTY_NAMES, '_tcp.mail', 'x.wild', 'www', 'target'].map(atName),
];

const inAuthority = (edit) => (reply, context) => ({ ...reply, authorities: edit(reply.authorities, context) });
const failWith = (rcode) => (reply) => ({ ...reply, rcode, answers: [], authorities: [], additionals: [] });
const soaOf = ({ zone }) => zone.filter((record) => setTypeOf(record) === TYPE.SOA);

/** A signed denial of everything in the zone but its apex. */
function denyAll({ key, denialOf, kind }) {
  const apex = denialOf('@');
  const next = kind === 'NSEC' ? key.zone : String(apex.name).split('.')[0];
  return signed(splitAtNext(formatRecord(apex)).with(1, next).join(''), key);
}

const REPLY_DAMAGE = {
  'have a bad signature on the SOA': inAuthority((list) => corrupt(list, isSignatureOf(TYPE.SOA))),
  'have no signature on the SOA': inAuthority((list) => without(list, isSignatureOf(TYPE.SOA))),
  'have no SOA': inAuthority((list) => without(list, (record) => setTypeOf(record) === TYPE.SOA)),
  'have a bad signature on the NS set': inAuthority((list) => corrupt(list, isSignatureOf(TYPE.NS))),
  'have no denial records': inAuthority((list) => without(list, isDenial)),
  'lack their last denial record': inAuthority((list) => {
    const last = list.findLast(isDenial);
    return without(list, (record) => isDenial(record) && record.name.equals(last.name));
  }),
  'have a needless denial record with a bad signature': inAuthority((list, { zone, denialOf, kind }) => {
    const name = String(denialOf('target').name);
    return [
      ...withoutSet(list, name, kind),
      ...zone.filter(isSet(name, kind)),
      flipLastBit(zone.find(isSet(name, kind, true))),
    ];
  }),
  'have no signatures': (reply) => {
    const strip = (list) => list.filter(({ type }) => type !== TYPE.RRSIG);
    return { ...reply, answers: strip(reply.answers), authorities: strip(reply.authorities) };
  },
  'have the other rcode': (reply) => ({ ...reply, rcode: reply.rcode ^ RCODE.NXDOMAIN }),
  'lack the AA flag': (reply) => ({ ...reply, flags: reply.flags & ~FLAG.AA }),
  'are empty': failWith(RCODE.NOERROR),
  'are a bare NXDOMAIN': failWith(RCODE.NXDOMAIN),
  'are SERVFAIL': failWith(RCODE.SERVFAIL),
  'are REFUSED': failWith(RCODE.REFUSED),
  'are NOTIMP': failWith(RCODE.NOTIMP),
  'deny all but the apex': (reply, context) => {
    if (!isNegative(reply)) return reply;
    const isApex = reply.questions[0].name.equals(context.key.record.name);
    return { ...reply, rcode: isApex ? 0 : RCODE.NXDOMAIN, authorities: [...soaOf(context), ...denyAll(context)] };
  },
};

/**
 * Damages the zone of `key` in one way, which `pick` chooses. `unsigned` are its records and `options` those of
 * `signZone`. Returns `{ description, zone, change }`, where `change` maps each of the server's replies to the one sent.
 */
export function damage(unsigned, key, options, pick) {
  const zone = signZone(unsigned, key, options);
  const kind = options.nsec3 ? 'NSEC3' : 'NSEC';
  const denialOf = (label) => {
    const name = absolute(label, key.zone);
    return zone.find(isSet(options.nsec3 ? `${hashName(name)}.${key.zone}` : name, kind));
  };
  const context = { zone, unsigned, key, options, kind, denialOf, pick };
  if (pick([true, false])) {
    const [description, damaged] = pick(ZONE_DAMAGE)(context);
    return { description: `${kind}: ${description}`, zone: damaged, change: (reply) => reply };
  }
  const [[which, applies], how] = [pick(REPLIES), pick(Object.keys(REPLY_DAMAGE))];
  const change = (reply) => (applies(reply, key.zone) ? REPLY_DAMAGE[how](reply, context) : reply);
  return { description: `${kind}: ${which} ${how}`, zone, change };
}

/** The unsigned records of a zone whose server is at `address`. */
export const zoneAt = (origin, address) =>
  records(`@ SOA ns admin 1 7200 3600 1209600 300\n@ NS ns\nns A ${address}\n${TEXT}`, origin);
