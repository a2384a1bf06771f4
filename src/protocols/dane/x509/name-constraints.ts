/** Distinguished names (RFC 5280 section 7.1), and the limits that a CA puts on the names below it (section 4.2.1.10). */
import type { GeneralName, GeneralSubtree, Name, NameConstraints } from '@peculiar/asn1-x509';
import { toHex } from '../../../base/bytes.js';
import { quote } from '../../../base/text.js';
import { parseIpv4, parseIpv6 } from '../../../dns/address.js';
import type { Fields } from './fields.js';

const COMMON_NAME = '2.5.4.3';
const EMAIL_ADDRESS = '1.2.840.113549.1.9.1';
const SMTP_UTF8_MAILBOX = '1.3.6.1.5.5.7.8.9';
/** A common name that a client could take for a host name. */
const HOST_NAME = /^[\w*-]+(?:\.[\w-]+)+$/;

const lower = (text: string): string => text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());

/** A certificate can hold thousands of names to compare with one long name, so each is converted once. */
const canonicalNames = new WeakMap<Name, readonly string[]>();

/** Each relative name as text that ignores the string type, ASCII case and runs of blanks, as OpenSSL does. */
function canonical(name: Name): readonly string[] {
  const known = canonicalNames.get(name);
  if (known) return known;
  const parts = Array.from(name, (relative) => {
    const attributes = Array.from(relative, ({ type, value }) =>
      value.anyValue
        ? `${type}#${toHex(new Uint8Array(value.anyValue))}`
        : `${type}=${lower(value.toString())
            .split(/[ \t-\r]+/)
            .filter(Boolean)
            .join(' ')}`,
    );
    return JSON.stringify(attributes.sort());
  });
  canonicalNames.set(name, parts);
  return parts;
}

function startsWith(name: Name, base: Name): boolean {
  const parts = canonical(name);
  return canonical(base).every((part, at) => part === parts[at]);
}

export function isSameName(a: Name, b: Name): boolean {
  return a.length === b.length && startsWith(a, b);
}

/**
 * The names of a certificate that constraints apply to. `host` is given for a server's own certificate, and is the name
 * that it was accepted for. It counts too, so that a wildcard cannot stand for a name that is excluded.
 */
export function namesOf({ subject, altNames }: Fields, host?: string): GeneralName[] {
  const attributes = Array.from(subject).flatMap((relative) => Array.from(relative));
  const valuesOf = (id: string): string[] =>
    attributes.filter(({ type }) => type === id).map(({ value }) => `${value}`);
  const usesCommonName = host !== undefined && !altNames.some(({ dNSName }) => dNSName !== undefined);
  const commonNames = usesCommonName ? valuesOf(COMMON_NAME).filter((name) => HOST_NAME.test(name)) : [];
  return [
    ...(attributes.length > 0 ? [{ directoryName: subject }] : []),
    ...valuesOf(EMAIL_ADDRESS).map((rfc822Name) => ({ rfc822Name })),
    ...altNames,
    ...[...commonNames, ...(host === undefined ? [] : [host])].map((dNSName) => ({ dNSName })),
  ];
}

/** The first name that breaks the constraints, in words that "the name constraints" completes: "… is excluded by". */
export function findViolation(names: readonly GeneralName[], constraints: NameConstraints): string | undefined {
  const byForm = (subtrees: Iterable<GeneralSubtree> = []) =>
    Array.from(subtrees, (subtree) => ({ subtree, form: formOf(subtree.base) }));
  const [permitted, excluded] = [byForm(constraints.permittedSubtrees), byForm(constraints.excludedSubtrees)];
  for (const name of names) {
    const own = formOf(name);
    const compare = (subtrees: typeof permitted): (boolean | undefined)[] =>
      subtrees.filter(({ form }) => form === own).map(({ subtree }) => isWithin(name, subtree));
    const [inPermitted, inExcluded] = [compare(permitted), compare(excluded)];
    // A constraint that cannot be applied to a name of its form must reject the certificate.
    if ([...inPermitted, ...inExcluded].includes(undefined)) return `${describe(name)} cannot be checked against`;
    if (inPermitted.length > 0 && !inPermitted.includes(true)) return `${describe(name)} is not permitted by`;
    if (inExcluded.includes(true)) return `${describe(name)} is excluded by`;
  }
  return undefined;
}

/** An international mailbox falls under the constraints on mailboxes (RFC 8398 section 6). */
function formOf(name: GeneralName): string | undefined {
  if (name.otherName) return name.otherName.typeId === SMTP_UTF8_MAILBOX ? 'rfc822Name' : name.otherName.typeId;
  return Object.entries(name).find(([, value]) => value !== undefined)?.[0];
}

function describe(name: GeneralName): string {
  const text = name.dNSName ?? name.rfc822Name ?? name.iPAddress ?? name.uniformResourceIdentifier;
  return text === undefined ? `the ${formOf(name)}` : `the name ${quote(text)}`;
}

/** For a name and a subtree of one form. Undefined where the form or the syntax is not understood. */
function isWithin(name: GeneralName, { base, minimum, maximum }: GeneralSubtree): boolean | undefined {
  if (Number(minimum) !== 0 || maximum !== undefined) return undefined;
  if (name.dNSName !== undefined) return isInDomain(name.dNSName, base.dNSName!);
  if (name.directoryName) return startsWith(name.directoryName, base.directoryName!);
  if (name.iPAddress !== undefined) return isInBlock(name.iPAddress, base.iPAddress!);
  if (name.rfc822Name !== undefined && base.rfc822Name !== undefined) {
    return isMailboxWithin(name.rfc822Name, base.rfc822Name);
  }
  const [, host] = /^[^:]*:\/\/([\w.-]+)(?::\d*)?(?:[/?#]|$)/.exec(name.uniformResourceIdentifier ?? '') ?? [];
  return host === undefined ? undefined : isOnHost(host, base.uniformResourceIdentifier!);
}

/** A DNS constraint covers its own name and all below it. With a leading dot, it covers only those below. */
function isInDomain(name: string, base: string): boolean {
  return base === '' || isOnHost(name, base) || isOnHost(name, `.${base}`);
}

/** For mailboxes and URIs, a constraint is one host, or with a leading dot, every host below it. */
function isOnHost(host: string, base: string): boolean {
  const compared = base.startsWith('.') ? host.slice(-base.length) : host;
  return compared.length === base.length && lower(compared) === lower(base);
}

function isMailboxWithin(mailbox: string, base: string): boolean | undefined {
  const [at, baseAt] = [mailbox.lastIndexOf('@'), base.lastIndexOf('@')];
  if (at < 0) return undefined;
  if (baseAt > 0 && mailbox.slice(0, at) !== base.slice(0, baseAt)) return false;
  return isOnHost(mailbox.slice(at + 1), base.slice(baseAt + 1));
}

function isInBlock(text: string, block: string): boolean | undefined {
  const [start = '', length] = block.split('/');
  const [address, prefix] = [text, start].map((one) => parseIpv4(one) ?? parseIpv6(one));
  if (!address || !prefix || length === undefined) return undefined;
  const bits = (bytes: Uint8Array): bigint => BigInt(`0x${toHex(bytes)}`) >> BigInt(8 * bytes.length - Number(length));
  return address.length === prefix.length && bits(address) === bits(prefix);
}
