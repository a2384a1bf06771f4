// Makes examples/dane/ afresh with BIND, ssh-keygen and GnuPG. The private keys are thrown away. Run it after a build.
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { recordOpenpgpkey, recordSshfp, recordTlsa } from '../dist/protocols/dane/index.js';
import { issue, pem } from '../test/protocols/dane/pki.js';
import { ROOT, scratch } from '../test/support/paths.js';
import { signZones } from '../test/support/servers.js';

const HOST = 'mx.mail.example';
const example = (file = '') => join(ROOT, 'examples', 'dane', file);
const { path, remove } = scratch();
mkdirSync(example(), { recursive: true });

const dates = { from: new Date('2026-01-01'), until: new Date('2056-01-01') };
const authority = issue('Example CA', undefined, { ca: true, ...dates });
const [current, renewed] = [1, 2].map(() => pem(issue(HOST, authority, dates), authority));
writeFileSync(example('fullchain.pem'), current);
writeFileSync(example('new-key.pem'), renewed);

execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-C', HOST, '-f', path('key')]);
copyFileSync(path('key.pub'), example('ssh_host_ed25519_key.pub'));

const gpg = (...args) =>
  execFileSync('gpg', ['--homedir', path(), '--batch', '--faked-system-time', '20260101T000000!', ...args]);
gpg('--passphrase', '', '--quick-generate-key', 'alice@mail.example', 'future-default', 'default', 'never');
writeFileSync(example('alice.asc'), gpg('--armor', '--export'));
execFileSync('gpgconf', ['--homedir', path(), '--kill', 'all']);
remove();

const published = [
  recordTlsa(`${HOST}:25`, current),
  recordSshfp(HOST, readFileSync(example('ssh_host_ed25519_key.pub'))),
  recordOpenpgpkey('alice@mail.example', readFileSync(example('alice.asc'))),
].map(({ records }) => records[0].line);
const text = ['@ MX 10 mx', 'mx A 192.0.2.25', ...published].join('\n');
const signArgs = ['-s', '20260101000000', '-e', '20560101000000', '-x', '-O', 'full'];
const zones = signZones({ 'mail.example.': { text, signArgs } });
copyFileSync(join(zones.folder, 'mail.example.zone'), example('mail.example.zone'));
copyFileSync(join(zones.folder, 'root.ds'), example('mail.example.ds'));
zones.remove();
