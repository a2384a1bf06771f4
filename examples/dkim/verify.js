// Checks a mail's DKIM signature offline, even after its key has left the DNS. It needs `npm install mailauth`.
//
// When the mail arrives, save a proof of the key that its DKIM-Signature header names with s= and d=:
//   dnsproof prove SELECTOR._domainkey.DOMAIN TXT -o key.proof
// At any later time, give the time at which it arrived:
//   node verify.js mail.eml key.proof 2026-01-15T12:00:00Z [ANCHOR-FILE]
import { readFileSync } from 'node:fs';
import { decodeProof, parseAnchors, savedProof } from 'dnsproof';
import { Resolver } from 'dnsproof/dns';
import { dkimVerify } from 'mailauth/lib/dkim/verify.js';

const [mailFile, proofFile, arrival, anchorFile] = process.argv.slice(2);
const at = new Date(arrival);

const resolver = new Resolver({
  source: savedProof(decodeProof(readFileSync(proofFile)).proof),
  anchors: anchorFile && parseAnchors(readFileSync(anchorFile)),
  requireSecure: true,
  at,
});

const { results } = await dkimVerify(readFileSync(mailFile), {
  resolver: (name, type) => resolver.resolve(name, type),
  curTime: at,
});

for (const { signingDomain, status } of results) console.log(status.result, signingDomain ?? '', status.comment ?? '');
process.exitCode = results.some(({ status }) => status.result === 'pass') ? 0 : 1;
