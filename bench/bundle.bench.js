// What a browser must download to verify a proof.
import { gzipSync } from 'node:zlib';
import { bundleForBrowser, VERIFY_ONLY } from '../test/support/bundle.js';
import { report } from './measure.js';

report(
  'verify alone, minified and gzipped',
  gzipSync(await bundleForBrowser(VERIFY_ONLY, 'dnsproof')).length / 1000,
  'KB',
  { atMost: 45 },
);
