// What a browser must download to verify a proof, and to fetch a DNSLink's content.
import { gzipSync } from 'node:zlib';
import { bundleForBrowser, DNSLINK_CLIENT, VERIFY_ONLY } from '../test/support/bundle.js';
import { report } from './measure.js';

const kilobytes = async (module) => gzipSync(await bundleForBrowser(module, 'dnsproof')).length / 1000;

report('verify alone, minified and gzipped', await kilobytes(VERIFY_ONLY), 'KB', { atMost: 55 });
report('the DNSLink client, minified and gzipped', await kilobytes(DNSLINK_CLIENT), 'KB');
