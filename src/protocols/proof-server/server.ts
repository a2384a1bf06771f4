import type { IncomingMessage, ServerResponse } from 'node:http';
import { abortableOpen } from '../../base/abortable.js';
import { Cache } from '../../base/cache.js';
import type { WithDispose } from '../../base/dispose.js';
import { inputError } from '../../base/errors.js';
import type { Question } from '../../dns/message.js';
import type { Resolver } from '../../dns/resolver.js';
import { parseQuestion } from '../../proof/request.js';
import type { ProofSource } from '../../proof/source.js';
import { startHttpServer } from '../../server/http.js';
import { limitsOf, type ReloadableServer, type ServerOptions, type ServerTrust } from '../../server/options.js';
import { noteCause, sendText } from '../../server/respond.js';
import { type Entry, ProofStore } from '../../server/store.js';
import { PROOF_MEDIA_TYPE, PROOF_PATH } from '../../transport/proof-client.js';

/** A page can work out what is left of a lifetime only if it may read the Age that a cache adds. */
const CORS = { 'access-control-allow-origin': '*', 'access-control-expose-headers': 'age' } as const;

const PARSED_BYTES = 2 << 20;
const PARSED_OVERHEAD = 600;

/** Where to listen, the limits to keep, and whom to trust. */
export interface ProofServerOptions extends ServerOptions, ServerTrust {}

interface ProofRequest {
  readonly question: Question;
  /** Whether the client can read a proof that a name is absent or unsigned. dnssec-prover's cannot. */
  readonly absence: boolean;
  readonly includeUnsigned: boolean;
}

/**
 * Serves `GET /dnssecproof?d=NAME.&t=TYPE` from `source`, as dnssec-prover's server does, `/health` and `/ready`.
 * It verifies each proof before it serves it. Closing the server leaves the source open.
 *
 * @example
 * const source = createResolver('tcp://127.0.0.1', { shared: true });
 * const server = await startProofServer(source, { listen: '127.0.0.1:8053' });
 * console.log(server.address);
 */
export function startProofServer(
  source: ProofSource | Resolver,
  options: ProofServerOptions = {},
): Promise<WithDispose<ReloadableServer<ProofSource | Resolver>>> {
  return abortableOpen(options?.signal, () => start(source, options));
}

async function start(
  source: ProofSource | Resolver,
  options: ProofServerOptions,
): Promise<ReloadableServer<ProofSource | Resolver>> {
  const store = new ProofStore(source, options, limitsOf(options));
  // Reading a name as people type it costs more than the rest of a cached answer.
  const requests = new Cache<string, ProofRequest>(PARSED_BYTES);

  function parse(url: string): ProofRequest {
    const request = parseProofRequest(url.slice(PROOF_PATH.length));
    requests.set(url, request, { size: url.length + PARSED_OVERHEAD });
    return request;
  }

  function handle({ url = '' }: IncomingMessage, response: ServerResponse, client: string): Promise<void> | undefined {
    if (url !== PROOF_PATH && !url.startsWith(`${PROOF_PATH}?`)) {
      return void sendText(response, 404, `ask for ${PROOF_PATH}?d=NAME.&t=TYPE`, CORS);
    }
    const { question, absence, includeUnsigned } = requests.get(url) ?? parse(url);
    const entry = store.get(question, includeUnsigned, client);
    if (entry instanceof Promise) return entry.then((found) => send(response, found, absence));
    return void send(response, entry, absence);
  }

  const server = await startHttpServer({ handle, ready: () => store.ready(), headers: CORS }, options);
  return { ...server, reload: (...fresh) => store.reload(...fresh), settled: () => store.settled() };
}

function send(response: ServerResponse, { status, proof, explanation, cause, expires }: Entry, absence: boolean): void {
  const seconds = Math.floor((expires - Date.now()) / 1000);
  const control = seconds > 0 ? `public, max-age=${seconds}, s-maxage=${seconds}` : 'no-store';
  if (status === 'bogus') noteCause(response, `${status}: ${cause}`);
  if (status !== 'secure' && !absence) {
    sendText(response, 404, `${status}: ${explanation}`, { ...CORS, 'cache-control': control });
    return;
  }
  // A broken chain is no proof, but it lets the client's own verifier say what is wrong.
  response.writeHead(status === 'bogus' ? 404 : 200, {
    'content-type': PROOF_MEDIA_TYPE,
    'content-length': proof.length,
    'cache-control': control,
    // A proof holds bytes of the zone owner's choosing, which a browser must not take for a script or a page.
    'x-content-type-options': 'nosniff',
    ...CORS,
  });
  response.end(proof);
}

/** Reads the query string of `/dnssecproof`. Parameters that it does not know are ignored. */
export function parseProofRequest(query: string): ProofRequest {
  // A name may hold a plus, as in alice+tips, and dnssec-prover's clients send it as it is.
  const parameters = new URLSearchParams(query.replaceAll('+', '%2B'));
  const only = (name: string): string => {
    // A cache in front might choose another of the values than we do.
    const [value, second] = parameters.getAll(name);
    if (value && second === undefined) return value;
    throw inputError('bad-request', `give the parameter ${name} once, as in ?d=example.com.&t=TXT`);
  };
  const includeUnsigned = parameters.get('unsigned') === '1';
  const absence = includeUnsigned || parameters.get('absence') === '1';
  return { question: parseQuestion(only('d'), only('t')), absence, includeUnsigned };
}
