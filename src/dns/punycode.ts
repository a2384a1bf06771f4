/** International labels for runtimes whose `URL` does not convert them, as React Native's does not. */

/** RFC 3492 section 5 */
const [BASE, T_MIN, T_MAX, SKEW, DAMP, INITIAL_BIAS, INITIAL_N] = [36, 1, 26, 38, 700, 72, 128];
const DIGITS = 'abcdefghijklmnopqrstuvwxyz0123456789';
const MAX_LABEL_LENGTH = 63;

/**
 * The `xn--` form of a label of plain letters, marks and digits, in any case. UTS 46 also maps wide forms, ligatures
 * and the like, by tables that are not here. Such a label gives undefined, so that no name is ever read as another.
 */
export function toAsciiLabel(label: string): string | undefined {
  // Versions of UTS 46 disagree on the capital sharp s, and a leading mark or "xn--" is never valid.
  if (/\u1E9E|^\p{M}|^xn--/iu.test(label.replaceAll('ß', 's'))) return undefined;
  // One character at a time, since a whole word's last sigma would become the final form.
  const mapped = Array.from(label, (char) => char.toLowerCase())
    .join('')
    .normalize('NFC');
  if (/[^\p{L}\p{M}\p{Nd}_-]|(?![ßς])\p{Changes_When_NFKC_Casefolded}/u.test(mapped)) return undefined;
  const points = Array.from(mapped, (char) => char.codePointAt(0)!);
  if (points.length > MAX_LABEL_LENGTH) return undefined;
  return points.every((point) => point < INITIAL_N) ? mapped : `xn--${encode(points)}`;
}

/** RFC 3492 section 6.3 */
function encode(points: readonly number[]): string {
  const basic = String.fromCharCode(...points.filter((point) => point < INITIAL_N));
  let output = basic && `${basic}-`;
  let [n, delta, bias, handled] = [INITIAL_N, 0, INITIAL_BIAS, basic.length];
  for (; handled < points.length; delta++, n++) {
    const next = Math.min(...points.filter((point) => point >= n));
    delta += (next - n) * (handled + 1);
    n = next;
    for (const point of points) {
      if (point < n) delta++;
      if (point !== n) continue;
      output += encodeNumber(delta, bias);
      bias = adapt(delta, handled + 1, handled === basic.length);
      delta = 0;
      handled++;
    }
  }
  return output;
}

/** RFC 3492 section 3.3 */
function encodeNumber(number: number, bias: number): string {
  let digits = '';
  for (let k = BASE, rest = number; ; k += BASE) {
    const threshold = Math.min(Math.max(k - bias, T_MIN), T_MAX);
    if (rest < threshold) return digits + DIGITS[rest];
    digits += DIGITS[threshold + ((rest - threshold) % (BASE - threshold))];
    rest = Math.floor((rest - threshold) / (BASE - threshold));
  }
}

/** RFC 3492 section 6.1 */
function adapt(delta: number, count: number, isFirst: boolean): number {
  let scaled = Math.floor(delta / (isFirst ? DAMP : 2));
  scaled += Math.floor(scaled / count);
  let k = 0;
  for (; scaled > ((BASE - T_MIN) * T_MAX) / 2; k += BASE) scaled = Math.floor(scaled / (BASE - T_MIN));
  return k + Math.floor(((BASE - T_MIN + 1) * scaled) / (scaled + SKEW));
}
