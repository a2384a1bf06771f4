/** The unpadded base 32 of NSEC3 hashes (RFC 5155 section 3.3). It sorts as the bytes do. */
const DIGITS = '0123456789abcdefghijklmnopqrstuv';

export function toBase32hex(bytes: Uint8Array): string {
  let text = '';
  for (let bit = 0; bit < 8 * bytes.length; bit += 5) {
    const pair = (bytes[bit >> 3]! << 8) | (bytes[(bit >> 3) + 1] ?? 0);
    text += DIGITS[(pair >> (11 - (bit & 7))) & 31];
  }
  return text;
}

/** Decodes either case, or returns undefined. */
export function fromBase32hex(text: string): Uint8Array | undefined {
  const lower = text.toLowerCase();
  const bytes = new Uint8Array((5 * text.length) >> 3);
  for (let i = 0; i < lower.length; i++) {
    const pair = DIGITS.indexOf(lower[i]!) << (11 - ((5 * i) & 7));
    const at = (5 * i) >> 3;
    bytes[at]! |= pair >> 8;
    bytes[at + 1]! |= pair;
  }
  return toBase32hex(bytes) === lower ? bytes : undefined;
}
