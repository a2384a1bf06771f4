// Node lists for tests and benchmarks. Their addresses are data, and nothing connects to them.
import { createECDH } from 'node:crypto';

/** The id of the node whose private key is `index + 1`. */
export function nodeId(index) {
  const key = createECDH('secp256k1');
  key.setPrivateKey((index + 1).toString(16).padStart(64, '0'), 'hex');
  return key.getPublicKey('hex', 'compressed');
}

/** Nodes on port 9735, each with an IPv4 address from RFC 2544's block and an IPv6 one from RFC 3849's. */
export const dualStackNodes = (count) =>
  Array.from({ length: count }, (_, i) => ({
    id: nodeId(i),
    addresses: [`198.18.${i >> 8}.${i & 0xff}`, `2001:db8::${(i + 1).toString(16)}`].map((host) => ({
      host,
      port: 9735,
    })),
  }));

/** As `lightning-cli listnodes` prints them. */
export const asListNodes = (nodes) =>
  JSON.stringify({
    nodes: nodes.map(({ id, addresses }) => ({
      nodeid: id,
      addresses: addresses.map(({ host, port }) => ({
        type: host.includes(':') ? 'ipv6' : 'ipv4',
        address: host,
        port,
      })),
    })),
  });
