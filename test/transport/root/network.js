// A network of name servers in memory. No packet is sent, so its addresses may be any.
import { networkError } from '../../../src/base/errors.js';
import { decodeMessage, encodeMessage, FLAG, formatQuestion, RCODE } from '../../../src/dns/message.js';
import { readTarget } from '../../../src/dns/record.js';
import { TYPE } from '../../../src/dns/types.js';
import { createZoneResolver } from '../../../src/transport/zones/index.js';
import { toText } from '../../support/signer.js';

/** A server of one zone: a function from a query to its reply. `change` may alter the reply. */
export function serving(zone, change = () => ({})) {
  const resolver = createZoneResolver([toText(zone)]);
  return async (query) => {
    const bytes = await resolver.query(encodeMessage(query)).catch(() => undefined);
    if (!bytes) return failing(RCODE.REFUSED)(query);
    const reply = decodeMessage(bytes);
    const servers = reply.authorities.filter(({ type }) => type === TYPE.NS).map(({ rdata }) => readTarget(rdata));
    const isGlue = ({ name, type }) => [TYPE.A, TYPE.AAAA].includes(type) && servers.some((ns) => ns.equals(name));
    const isReferral = servers.length > 0 && reply.answers.length === 0;
    const plain = { ...reply, flags: FLAG.QR | (isReferral ? 0 : FLAG.AA), additionals: zone.filter(isGlue) };
    return { ...plain, ...change(plain, query) };
  };
}

export const failing = (rcode) => (query) => ({ ...query, flags: FLAG.QR, rcode });
export const silent = () => new Promise(() => {});
export const throwing = (code) => () => Promise.reject(networkError(code, `failed with ${code}`));

/** `servers` maps addresses to servers. `asked` lists each query as `ADDRESS NAME TYPE`, `abandoned` its address. */
export function makeNetwork(servers) {
  const asked = [];
  const abandoned = [];
  const connect = ({ host }) => ({
    label: host,
    close: async () => {},
    async query(bytes, { signal }) {
      const query = decodeMessage(bytes);
      asked.push(`${host} ${formatQuestion(query.questions[0])}`);
      signal?.addEventListener('abort', () => abandoned.push(host));
      return encodeMessage(await (servers[host] ?? throwing('connection-refused'))(query));
    },
  });
  return { connect, asked, abandoned, at: (host) => asked.filter((line) => line.startsWith(`${host} `)) };
}
