import { toLatin1 } from '../../base/bytes.js';
import { inputError } from '../../base/errors.js';
import { parseDuration } from '../../base/time.js';
import { parseProvableType, toRequest } from '../../proof/request.js';
import { verify } from '../../proof/verify.js';
import type { Input } from '../io/input.js';
import { note, printJson, printLines } from '../io/output.js';
import { EXIT, exitCodeOf, worse } from '../shared/exit.js';
import { reportFailure } from '../shared/failure.js';
import type { VerifyContext } from '../shared/options.js';
import { openProof } from '../shared/pasted.js';
import { noteJudged, verifyJudged } from '../shared/payment-name.js';
import { readFlags } from '../shared/question.js';
import type { Invocation } from '../shared/spec.js';
import { readProof, readTrust } from '../shared/trust.js';
import type { VERIFY } from './commands.js';

export async function run({ args, options }: Invocation<typeof VERIFY>): Promise<number> {
  // From here on -x is a name and a type, so that no kind of input can pass over it.
  const flags = options.reverse === undefined ? options : { ...options, ...readFlags(options), reverse: undefined };
  const grace = flags.grace === undefined ? undefined : parseDuration(flags.grace);
  const trust = { ...(await readTrust(flags)), grace, strictTime: flags.strictTime };
  // A mistake in the options is reported once, and before stdin is waited for.
  toRequest({ type: parseProvableType(flags.type ?? 'TXT') }, trust);
  if (flags.lines) return (await import('./bulk/index.js')).verifyLines(args, flags, trust);

  let exit: number = EXIT.OK;
  for (const path of args.length > 0 ? args : ['-']) {
    try {
      const input = openProof(path);
      exit = worse(exit, await verifyInput(input, { flags, trust, label: args.length > 1 ? input.label : undefined }));
    } catch (error) {
      const code = reportFailure(flags, error);
      if (code > EXIT.NETWORK) return code;
      exit = worse(exit, code);
    }
  }
  return exit;
}

/** Enough to see past blank lines and quotes, in UTF-16. */
const SNIFFED_BYTES = 256;

async function verifyInput(input: Input, context: VerifyContext): Promise<number> {
  const start = (await input.peek(SNIFFED_BYTES)).subarray(0, SNIFFED_BYTES);
  if (isPsbt(start)) return (await import('../payments/verify-psbt.js')).verifyPsbt(input, context);
  if (isNamedCar(start)) return (await import('../dnslink/verify.js')).verifyNamedCar(input, context);
  if (isPlainCar(start)) {
    input.close();
    const message = `${input.label} is a plain CAR, which holds no proof; fetch --format namedcar saves one that does`;
    throw inputError('not-a-proof', message, { file: input.label, offset: 0 });
  }

  const { flags, trust, label } = context;
  const decoded = await readProof(input);
  const verdict = await verifyJudged(verify, decoded, flags, trust);
  if (flags.json) printJson({ ...verdict, file: label });
  else printLines(verdict.records.map(({ name, ttl, type, data }) => `${name} ${ttl} IN ${type} ${data}`));
  await noteJudged(flags, verdict, trust.at, label);
  const heldType = flags.type === undefined && verdict.reason?.heldTypes?.[0];
  if (heldType)
    note(
      flags,
      `  Without --type the question is for ${verdict.type}. Add --type ${heldType} to verify those records.`,
    );
  return exitCodeOf(verdict.status);
}

/** BIP 174's magic, as bytes or in base64 or hex of any encoding. */
function isPsbt(start: Uint8Array): boolean {
  const text = toLatin1(start);
  const digits = text.replace(/[^0-9a-z]/gi, '');
  return text.startsWith('psbt\xff') || digits.startsWith('cHNidP') || /^(0x)?70736274ff/i.test(digits);
}

/** A version, key tag 0 and a count of zones. Where a proof's lifetime looks like that, a type's zero follows. */
function isNamedCar([version = 0, tagHigh, tagLow, zones]: Uint8Array): boolean {
  return version >= 1 && version <= 9 && tagHigh === 0 && tagLow === 0 && Boolean(zones);
}

/** A length, then the CBOR map of a CAR's header, whose first key is `roots` or, in version 2, `version`. */
function isPlainCar(start: Uint8Array): boolean {
  return /^.{1,2}(?:\xa2eroots|\xa1gversion)/s.test(toLatin1(start));
}
