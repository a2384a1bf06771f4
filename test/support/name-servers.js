// Real BIND and Knot as zones' own servers, each on a loopback address of its own and all on one port.
import { spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { Transform } from 'node:stream';
import { decodeMessage, encodeMessage, formatQuestion } from '../../dist/dns/message.js';
import { findProgram, scratch } from './paths.js';
import { freePort } from './servers.js';
import { toText } from './signer.js';

const socketFor = (address) => createSocket(address.includes(':') ? 'udp6' : 'udp4');

async function canBind(address) {
  const socket = socketFor(address).bind(0, address);
  const present = await once(socket, 'listening').then(Boolean, () => false);
  socket.close();
  return { name: `the address ${address}`, present };
}

/** For `describeWith`. */
export const LOOPBACK_ADDRESSES = [await canBind('127.0.0.2'), await canBind('::1')];

/** Neither recurses, notifies nor transfers, so neither sends anything but replies. */
const PROGRAMS = {
  named: {
    args: ['-g', '-4', '-n1'],
    isReady: (log) => /\d running\n/.test(log),
    configure: (folder, port, zones) => `options {
      directory "${folder}"; listen-on port ${port} { 127.0.0.1; }; listen-on-v6 { none; };
      pid-file none; session-keyfile none; recursion no; notify no; dnssec-validation no; check-integrity no;
    };
    controls { };
    ${zones.map(([origin, file]) => `zone "${origin}" { type primary; file "${file}"; };`).join('\n')}`,
  },
  knotd: {
    args: [],
    isReady: (log, zones) => /server started/.test(log) && log.split('] loaded').length > zones.length,
    configure: (folder, port, zones) =>
      [
        `server:\n  rundir: "${folder}"\n  listen: 127.0.0.1@${port}\n  udp-workers: 1\n  tcp-workers: 1`,
        `database:\n  storage: "${folder}"\nlog:\n  - target: stderr\n    any: info\nzone:`,
        ...zones.map(([origin, file]) => `  - domain: "${origin}"\n    file: "${file}"`),
        '',
      ].join('\n'),
  },
};

/**
 * `servers` maps each address to `{ zones, program, udp, tcp, change }`; `zones` maps origins to their records. With `udp` or
 * `tcp` false that port is closed, and with no `zones` the address is silent. `change` maps each decoded reply to the one to send.
 * Resolves to `{ port, asked, stop() }`. `asked` lists each query on UDP as `ADDRESS NAME TYPE`.
 */
export async function startNameServers(servers) {
  const port = await freePort();
  const asked = [];
  const stops = [];
  const stop = () => Promise.all(stops.map((end) => end()));
  try {
    for (const [address, { zones, program = 'named', ...open }] of Object.entries(servers)) {
      const behind = zones && (await launch(program, zones, stops));
      await relay({ address, port, behind, asked, ...open }, stops);
    }
  } catch (error) {
    await stop();
    throw error;
  }
  return { port, asked, stop };
}

async function launch(program, zones, stops) {
  const { args, isReady, configure } = PROGRAMS[program];
  const { path, remove } = scratch();
  const port = await freePort();
  const files = Object.keys(zones).map((origin) => [origin, path(`${origin}zone`)]);
  for (const [origin, file] of files) writeFileSync(file, toText(zones[origin]));
  writeFileSync(path('conf'), configure(path(), port, files));
  const child = spawn(findProgram(program), [...args, '-c', path('conf')], { stdio: ['ignore', 'ignore', 'pipe'] });
  const ended = once(child, 'close');
  stops.push(() => {
    child.kill('SIGKILL');
    return ended.then(remove);
  });
  let log = '';
  await new Promise((resolve, reject) => {
    child.stderr.on('data', (chunk) => {
      log += chunk;
      if (/not loaded|failed to load/.test(log)) reject(new Error(`${program} refused a zone:\n${log}`));
      if (isReady(log, files)) resolve();
    });
    ended.then(() => reject(new Error(`${program} ended early:\n${log}`)), reject);
  });
  return port;
}

/** BIND listens only on addresses that an interface lists, and adding one takes root. So bytes are passed on to it. */
async function relay({ address, port, behind, asked, udp = true, tcp = true, change }, stops) {
  const edit = (reply) => (change ? encodeMessage(change(decodeMessage(reply))) : reply);
  const open = new Set();
  const hold = (socket, end) => {
    open.add(end);
    return socket.on('error', () => {}).on('close', () => open.delete(end));
  };
  stops.push(() => [...open].map((end) => end()));
  if (udp) {
    const front = socketFor(address).on('message', (query, client) => {
      asked.push(`${address} ${formatQuestion(decodeMessage(query).questions[0])}`);
      if (!behind) return;
      const back = createSocket('udp4').once('message', (reply) => {
        front.send(edit(reply), client.port, client.address);
        back.close();
      });
      hold(back, () => back.close()).send(query, behind, '127.0.0.1');
    });
    await once(hold(front, () => front.close()).bind(port, address), 'listening');
  }
  if (tcp) {
    const front = createServer((client) => {
      hold(client, () => client.destroy());
      const back = behind && connect(behind, '127.0.0.1');
      if (back)
        client
          .pipe(hold(back, () => back.destroy()))
          .pipe(editFrames(edit))
          .pipe(client);
    });
    await once(hold(front, () => front.close()).listen(port, address), 'listening');
  }
}

/** A stream that passes each length-prefixed DNS message through `edit`. */
function editFrames(edit) {
  let pending = Buffer.alloc(0);
  return new Transform({
    transform(chunk, _, done) {
      pending = Buffer.concat([pending, chunk]);
      while (pending.length >= 2 && pending.length >= 2 + pending.readUint16BE()) {
        const end = 2 + pending.readUint16BE();
        const message = edit(pending.subarray(2, end));
        this.push(Buffer.concat([Buffer.of(message.length >> 8, message.length), message]));
        pending = pending.subarray(end);
      }
      done();
    },
  });
}
