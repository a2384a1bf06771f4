/** What one NSEC or NSEC3 record must say. */
import { NSEC3_OPT_OUT, type Nsec3Parameters, type TypeBitmap } from '../../dns/dnssec.js';
import type { Question } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import { TYPE, typeName } from '../../dns/types.js';
import { LIMITS } from '../../proof/limits.js';
import { type Draft, draft, type Place } from '../findings.js';

/** The bits that validators read at a delegation (RFC 6840 section 4.4). */
const READ_AT_CUT = [TYPE.NS, TYPE.DS, TYPE.SOA, TYPE.CNAME];
/** A bitmap that omits these types harms no client, and Knot's online signer does omit the first two. */
const OPERATOR_TYPES = [TYPE.CDS, TYPE.CDNSKEY, TYPE.ZONEMD];

/**
 * RFC 4034 section 4.1.2. A resolver that answers from cached denials (RFC 8198) denies a type that is left out.
 * `types` are those that the name has: all of them if `isWhole`, as in a file, and otherwise those that were seen.
 */
export function checkBitmap(
  record: Pick<Question, 'type'> & Place,
  bitmap: TypeBitmap,
  name: Name,
  types: readonly number[],
  isWhole = true,
): Draft[] {
  const missing = types.filter((type) => !bitmap.has(type));
  const extra = isWhole ? bitmap.list().filter((type) => !types.includes(type)) : [];
  if (missing.length + extra.length === 0) return [];
  const faults = [
    missing.length > 0 && `leaves out ${missing.map(typeName).join(' ')}, which the name has`,
    extra.length > 0 && `lists ${extra.slice(0, 20).map(typeName).join(' ')}, which the name lacks`,
  ];
  const message = `the ${typeName(record.type)} record for ${name} ${faults.filter(Boolean).join(', and ')}`;
  const isCut = isWhole && types.includes(TYPE.NS) && !types.includes(TYPE.SOA);
  // Validators ignore the bits for RRSIG and NSEC (RFC 4035 section 5.4).
  const matters = (type: number): boolean =>
    isCut ? READ_AT_CUT.includes(type) : type !== TYPE.RRSIG && type !== TYPE.NSEC;
  const severity = [...missing.filter((type) => !OPERATOR_TYPES.includes(type)), ...extra].some(matters)
    ? 'error'
    : 'warning';
  return [draft('wrong-bitmap', { name, type: record.type }, message, record, severity)];
}

/** RFC 9276 section 3.1 */
export function checkNsec3Settings(name: Name, { iterations, salt, flags }: Nsec3Parameters, place?: Place): Draft[] {
  const question = { name, type: TYPE.NSEC3 };
  const findings: Draft[] = [];
  if (iterations > 0) {
    const harm = iterations > LIMITS.nsec3Iterations ? ', so its denials count as unsigned' : '';
    const message = `${name} has an NSEC3 iteration count of ${iterations}${harm}; RFC 9276 requires 0`;
    findings.push(draft('nsec3-iterations', question, message, place));
  }
  if (salt.length > 0) {
    findings.push(draft('nsec3-salt', question, `${name} uses an NSEC3 salt; RFC 9276 advises none`, place));
  }
  if (flags & NSEC3_OPT_OUT) {
    const message = `${name} uses NSEC3 opt-out, so no name in it can be proven absent; RFC 9276 advises that only for very large zones of delegations`;
    findings.push(draft('nsec3-opt-out', question, message, place));
  }
  return findings;
}
