// What each runtime runs. The test copies this into the app, beside the recipe from docs/wallets.md.
import { parseAnchors, verify } from 'dnsproof';
import { resolveHrn } from 'dnsproof/bip353';
import { createDohResolver, createProofClient } from 'dnsproof/doh';
import { resolveWallet } from 'dnsproof/wallet';
import { createPayees } from './recipe.js';

/** `origin` serves DoH and proofs. Resolves to JSON, with all that a user would see. */
export async function runFlow({ origin, anchor, names }) {
  const anchors = parseAnchors(anchor);
  const items = new Map();
  const storage = { getItem: (key) => items.get(key) ?? null, setItem: (key, value) => items.set(key, value) };
  const payees = createPayees({ storage, resolver: origin, anchors });
  const shown = {};
  for (const name of names) shown[name] = await payees.lookUp(name);
  await payees.close();

  const { hrn } = shown[names[0]];
  const receipt = await payees.checkReceipt(hrn);
  items.set(hrn, items.get(hrn).replace(/626974636f696e3a../, '626974636f696e3a33'));
  const forgedReceipt = await payees.checkReceipt(hrn);

  const server = createProofClient(origin);
  const { accounts } = await resolveWallet('pay.test', { source: server, anchors });
  const { proof, name } = await resolveHrn(hrn, { source: server, anchors });
  const text = verify(proof, { name, anchors }).records[0].data;
  await server.close();

  // The request is sent again before it times out, which tries the runtime's cache modes too.
  const silent = createDohResolver(`${origin}/silent`, { timeout: 200 });
  const silence = await resolveHrn(hrn, { source: silent, anchors }).catch((error) => error.code);
  await silent.close();
  return JSON.stringify({ shown, receipt, forgedReceipt, accounts: accounts.length, text, silence });
}
