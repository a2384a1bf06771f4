// The tests for daily work: one crypto back end, and no file that spends its time on processes, peers or timeouts.
import { defineConfig } from 'vitest/config';
import full from './vitest.config.js';

const [openssl] = full.test.projects;
const SLOW = [
  '**/*.slow.test.ts',
  '**/*{fuzz,peers,servers,server,resolve}.test.ts',
  'test/{cli,package,peers,runtimes}/**',
  'test/check/zone/{loading,streaming}.test.ts',
  'test/proof/{blame,properties,replay}.test.ts',
  'test/transport/{http,plain,proxy,root/walk}.test.ts',
  'test/protocols/{dox,onion}/{client,ldk,login,prosody,resolver}.test.ts',
  'test/protocols/dnslink/{fetch,gateway,gateways,gateway/*}.test.ts',
  'test/protocols/{bip353/{psbt,silent},dnslink/named-car,proof-server/restart,seed/{client,sockets}}.test.ts',
];

export default defineConfig({
  ...openssl,
  test: { ...openssl.test, exclude: SLOW, pool: 'threads', maxWorkers: '100%' },
});
