/** QNAME minimisation (RFC 9156): a server is told only one label more than its zone has. */

// RFC 9156 section 2.3
const MAX_STEPS = 10;
const SINGLE_STEPS = 4;

/** How many of a name's `total` labels to show next, after `steps` steps have shown `shown`. Long names take strides. */
export function nextLabelCount(shown: number, total: number, steps: number): number {
  const stride = steps < SINGLE_STEPS ? 1 : Math.floor((total - shown) / Math.max(1, MAX_STEPS - steps));
  return Math.min(total, shown + Math.max(1, stride));
}
