// Gateways over made-up content, and requests that fetch() would not send as they are.
import { writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { afterAll } from 'vitest';
import { startGateway } from '../../../../dist/protocols/dnslink/index.js';
import { scratch } from '../../../support/paths.js';
import { distinct, file, leaf, readCar, toCar, world } from '../support.js';

export const carOf = (node, blocks = node.blocks) => toCar(node.cid, distinct(blocks));
export const cidsOf = (...nodes) => nodes.map(({ cid }) => String(cid));
export const cidsIn = ({ body }) => cidsOf(...readCar(body).blocks);

/** A file of these strings, a block each. */
export const chunked = (...texts) => file(texts.map(leaf));

/** Resolves to `{ status, headers, body, text, isWhole }`. `init` is as for node:http. */
export function ask(address, path, headers = {}, init = {}) {
  return new Promise((resolve, reject) => {
    const sent = request(address, { path, headers, agent: false, ...init }, (response) => {
      const chunks = [];
      response.on('data', (chunk) => chunks.push(chunk)).on('error', () => {});
      response.on('close', () => {
        const body = Buffer.concat(chunks);
        const { statusCode: status, headers, complete: isWhole } = response;
        resolve({ status, headers, body, text: String(body), isWhole });
      });
    });
    sent.on('error', reject).end();
  });
}

/** Signs the zones, and gives `start(options)`, whose `cars` are bytes. All is cleared away after the file's tests. */
export function gateways(zoneTexts, serve = startGateway) {
  const zones = world(zoneTexts);
  const temporary = scratch();
  const started = [];
  let files = 0;
  afterAll(async () => {
    await Promise.all(started.map((server) => server.close()));
    zones.remove();
    temporary.remove();
  });
  function save(bytes) {
    const path = temporary.path(`${files++}.car`);
    writeFileSync(path, bytes);
    return path;
  }
  async function start({ cars = [], source = zones.source, ...options } = {}) {
    const lines = [];
    const log = (line) => lines.push(line);
    const server = await serve(source, { anchors: zones.anchors, cars: cars.map(save), log, ...options });
    started.push(server);
    return { ...server, lines, get: (...rest) => ask(server.address, ...rest) };
  }
  return { zones, start, save };
}
